"""The check of a screen, for which the doctor serves the stimulus page itself."""

import contextlib
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from bcid.errors import BcidError, DeviceError
from bcid.live.status.describe import lights_of
from bcid.live.status.stimulus import answer_page, stimulus_address
from bcid.ports import DARK, Screen
from bcid.setup.asking import Asker
from bcid.setup.doctor.finding import Finding, Grade
from bcid.setup.doctor.outputs import Operator
from bcid.setup.doctor.phase import check_phase
from bcid.subject.checks import UNSCREENED
from bcid.subject.frequencies import FrequencyRules
from bcid.subject.model import Subject
from bcid.web.server import dashboard

_TOPIC = "screen"
_PATIENCE_S = 120.0
_BLINK_S, _BEAT_S = 4.0, 0.25
_BLINK_HZ = 2.0  # few people are sensitive below 3 Hz
_LATE_WARNS = 0.05


def check_screen(
    subject: Subject, screen: Screen, asker: Asker, operator: Operator, offer: Callable[[str], None]
) -> Iterator[Finding]:
    """`offer` gets the page's address, to show it and to open it."""
    if not subject.photosensitivity_screened:
        yield Finding(Grade.FAILED, _TOPIC, f"{subject.subject} is not screened.", UNSCREENED)
        return
    question = f"Blink the targets on the screen for {_BLINK_S:g} s, at {_BLINK_HZ:g} Hz?"
    if not asker.yes(question, "yes"):
        yield Finding(Grade.SKIPPED, _TOPIC, "It stays dark, since nobody agreed to watch it.")
        return
    answer = partial(_answer, subject, screen, operator)
    with dashboard(subject.dashboard, answer) as address, contextlib.closing(screen):
        try:
            if address is None:
                raise DeviceError("The page cannot be served.", "Check the `dashboard` section.")
            offer(stimulus_address(address))
            if not (_await_page(screen, operator) and _blink(subject, screen, operator)):
                yield operator.refusal(_TOPIC)
                return
            details = screen.details()
            yield _timing(details)
            yield check_phase(subject, screen)
            screen.expect(subject.targets_hz.values())
            screen.open()
            yield Finding(Grade.OK, _TOPIC, "It can show every target.")
            yield from _aliases(subject, details["refresh_hz"])
        except BcidError as error:
            yield Finding.failure(_TOPIC, error)


def _answer(
    subject: Subject, screen: Screen, operator: Operator, request: Mapping[str, object]
) -> Mapping[str, object]:
    """As under a daemon, the page's Start also ends a pause."""
    status = {
        "subject": subject.subject,
        "state": "paused" if operator.paused.is_set() else "running",
        "text": "bcid doctor is checking this screen. Its findings are in the terminal.",
        "remedy": "",
        "lights": lights_of(subject),
        "robot": {"driver": subject.robot.driver},
    }
    if request.get("command") == "screen":
        return answer_page(screen, request, lambda: status)
    if request.get("command") == "resume":
        operator.resume()
        return {"subject": subject.subject}
    return operator.answer(request)


def _await_page(screen: Screen, operator: Operator) -> bool:
    """False if a pause outlasts the wait."""
    screen.expect([_BLINK_HZ])
    deadline_s = time.monotonic() + _PATIENCE_S
    while time.monotonic() < deadline_s:
        with contextlib.suppress(DeviceError):
            if not operator.paused.is_set():
                screen.open()
                return True
        time.sleep(_BEAT_S)
    if operator.paused.is_set():
        return False
    screen.open()  # which says what is wrong
    return True


def _blink(subject: Subject, screen: Screen, operator: Operator) -> bool:
    """False if a pause cuts it short."""
    for _ in range(round(_BLINK_S / _BEAT_S)):
        screen.show(subject.display(dict.fromkeys(subject.targets, _BLINK_HZ)))
        if operator.paused.wait(_BEAT_S):
            return False
    screen.show(DARK)
    return True


def _timing(details: Mapping[str, float]) -> Finding:
    late = details["late_frames"] / max(details["frames"], 1)
    text = f"It refreshes at {details['refresh_hz']:.1f} Hz, and {late:.1%} of frames were late."
    if late > _LATE_WARNS:
        remedy = "Close other programs, and plug the computer in."
        return Finding(Grade.WARNING, _TOPIC, text, remedy)
    return Finding(Grade.OK, _TOPIC, text)


def _aliases(subject: Subject, refresh_hz: float) -> Iterator[Finding]:
    """The other conflicts were reported as the subject file was loaded."""
    for conflict in FrequencyRules.of(subject, refresh_hz).conflicts(subject.targets_hz):
        if conflict.kind == "alias":
            yield Finding(Grade.WARNING, _TOPIC, conflict.cause, conflict.remedy)
