"""Checks of the frame and the robot. Whatever ends them, they leave both dark and still."""

import contextlib
import threading
from collections.abc import Iterator, Mapping
from dataclasses import asdict

from bcid.errors import BcidError
from bcid.live.pause import PauseFiles
from bcid.ports import DARK, Display, Frame, Motion, Robot
from bcid.setup.asking import Asker
from bcid.setup.doctor.finding import Finding, Grade
from bcid.setup.doctor.phase import check_phase
from bcid.subject.checks import UNSCREENED
from bcid.subject.devices import lacking_motions
from bcid.subject.drivers import driver_class, driver_names
from bcid.subject.model import Subject
from bcid.subject.targets import LED_OF_PLACE

_BLINK_HZ = 2.0  # few people are sensitive below 3 Hz
_BEAT_S = 0.25
_BLINK_BEATS = 8
_MOVE_S = 0.4
_MOVE_NAMES = {
    "forward": "go forward",
    "back": "go back",
    "left": "turn left",
    "right": "turn right",
}
_STRAIGHT_REMEDY = (
    "Check both motors' cables and ports. For a wheel that runs backwards, "
    "set `reverse_left` or `reverse_right` in the `robot` section."
)
_TURN_REMEDY = "If it turned the other way, swap `left_motor` and `right_motor`."
# The moves before each question, and the remedy for a no.
_WHEEL_CHECKS: dict[tuple[Motion, ...], str] = {
    ("forward", "back"): _STRAIGHT_REMEDY,
    ("left",): _TURN_REMEDY,
    ("right",): _TURN_REMEDY,
}


class Operator:
    """Answers the control socket, so that `bcid pause` holds for the doctor as for a daemon."""

    def __init__(self, subject: str) -> None:
        self._subject, self._files = subject, PauseFiles(subject)
        self.paused = threading.Event()
        if self._files.reason(waits_after_boot=False):
            self.paused.set()

    def answer(self, request: Mapping[str, object]) -> dict[str, object]:
        if request.get("command") != "pause":
            raise BcidError(f"`bcid doctor` is checking {self._subject}.", "Wait for its end.")
        self.paused.set()
        self._files.pause()
        unsaved = self._files.unsaved
        return {"subject": self._subject, "unsaved_pause": asdict(unsaved) if unsaved else None}

    def resume(self) -> None:
        self._files.resume()
        self.paused.clear()

    def refusal(self, topic: str) -> Finding:
        remedy = f"Start `bcid run` or `bcid scan`, and then `bcid resume {self._subject}`."
        return Finding(Grade.SKIPPED, topic, f"{self._subject} is paused by the operator.", remedy)


def check_frame(
    subject: Subject, frame: Frame | None, asker: Asker, operator: Operator
) -> Iterator[Finding]:
    if frame is None:
        yield Finding(Grade.SKIPPED, "frame", "The subject file names none.")
        return
    with contextlib.closing(frame):
        try:
            frame.open()
            frame.show(DARK)
            yield Finding(Grade.OK, "frame", f"{subject.frame.driver}: the right firmware answers.")
            yield check_phase(subject, frame)
            yield from _leds(subject, frame, asker, operator)
        except BcidError as error:
            yield Finding.failure("frame", error)


def _leds(subject: Subject, frame: Frame, asker: Asker, operator: Operator) -> Iterator[Finding]:
    if frame.real and not subject.photosensitivity_screened:
        yield Finding(Grade.FAILED, "LEDs", f"{subject.subject} is not screened.", UNSCREENED)
        return
    question = f"Blink each LED for {_BLINK_BEATS * _BEAT_S:g} s, at {_BLINK_HZ:g} Hz?"
    if frame.real and not operator.paused.is_set() and not asker.yes(question, "yes"):
        yield Finding(Grade.SKIPPED, "LEDs", "They stay dark, since nobody agreed to watch them.")
        return
    for name, place in subject.places.items():
        if not _blink(frame, subject.display({name: _BLINK_HZ}, cue=name), operator):
            yield operator.refusal("LEDs")
            return
        label, led = subject.labels[name], f"{LED_OF_PLACE.get(place, place)} LED"
        question = f"{label}: did the white {led} blink, with only its own red LED lit?"
        seen = asker.yes(question) if frame.real else None
        if seen is False:
            remedy = "Check its pin in docs/tutorials/rig.md. Its long leg goes to the resistor."
            yield Finding(Grade.FAILED, "LED", f"{label} did not light its {led}.", remedy)
        else:
            text = "was seen" if seen else "was confirmed by the frame"
            yield Finding(Grade.OK, "LED", f"{label} {text}, on the {led}.")


def _blink(frame: Frame, display: Display, operator: Operator) -> bool:
    """False if a pause prevented it or cut it short."""
    try:
        for _ in range(_BLINK_BEATS if frame.real else 1):
            if operator.paused.is_set():
                return False
            frame.show(display)
            operator.paused.wait(_BEAT_S * frame.real)
    finally:
        with contextlib.suppress(BcidError):  # a frame whose link is lost goes dark by itself
            frame.show(DARK)
    return True


def check_robot(
    subject: Subject, robot: Robot | None, asker: Asker, operator: Operator
) -> Iterator[Finding]:
    if robot is None:
        yield Finding(Grade.SKIPPED, "robot", "The subject file names none.")
        return
    with contextlib.closing(robot):
        try:
            robot.open()
        except BcidError as error:
            yield Finding.failure("robot", error)
            yield from _other_robots(subject)
            return
        try:
            yield Finding(Grade.OK, "robot", f"{subject.robot.driver}: the brick answers.")
            yield _battery(robot)
            if lack := lacking_motions(robot, subject.motions):
                yield Finding(Grade.WARNING, "robot", *lack)
            yield from _wheels(robot, asker, operator)
        except BcidError as error:
            yield Finding.failure("robot", error)


def _other_robots(subject: Subject) -> Iterator[Finding]:
    """Where else the robot might be, when it does not answer at its address."""
    tried = dict(subject.robot).items()
    for name in driver_names("robot"):
        try:
            in_sight = driver_class("robot", name).discover()
        except BcidError:
            continue  # a driver that cannot look has nothing to offer
        for found in in_sight:
            section = {"driver": name, **found.settings}
            if not all(item in tried for item in section.items()):
                keys = " and ".join(f"`{key}: {value}`" for key, value in section.items())
                remedy = f"If that is the one, write {keys} in the `robot` section."
                yield Finding(Grade.WARNING, "robot", f"In sight: {found.description}.", remedy)


def _battery(robot: Robot) -> Finding:
    battery = robot.battery()
    if battery is None:
        return Finding(Grade.SKIPPED, "battery", "The robot does not report it.")
    text = f"{battery.volts:.1f} V" + ("" if battery.percent is None else f", {battery.percent}%")
    if battery.low:
        return Finding(Grade.WARNING, "battery", f"{text}, which is low.", "Charge or replace it.")
    return Finding(Grade.OK, "battery", f"{text}.")


def _wheels(robot: Robot, asker: Asker, operator: Operator) -> Iterator[Finding]:
    moves = f"{len(robot.motions)} times for {_MOVE_S:g} s"
    question = f"Lift the robot, or give it room on all sides. Turn its wheels, {moves}?"
    if not operator.paused.is_set() and not asker.yes(question, "no"):
        yield Finding(Grade.SKIPPED, "wheels", "They turn only if you answer yes.")
        return
    for wanted, remedy in _WHEEL_CHECKS.items():
        if not (motions := [motion for motion in wanted if motion in robot.motions]):
            continue
        if not all(_move(robot, motion, operator) for motion in motions):
            yield operator.refusal("wheels")
            return
        name = " and then ".join(_MOVE_NAMES[motion] for motion in motions)
        seen = asker.yes(f"Did it {name}?") if robot.real else None
        if seen is False:
            yield Finding(Grade.FAILED, "wheels", f"The robot did not {name}.", remedy)
        else:
            text = "was seen to" if seen else "took the order to"
            yield Finding(Grade.OK, "wheels", f"The robot {text} {name}.")


def _move(robot: Robot, motion: Motion, operator: Operator) -> bool:
    """False if a pause prevented it."""
    if operator.paused.is_set():
        return False
    try:
        robot.move(motion, _MOVE_S)
        operator.paused.wait(_MOVE_S)
    finally:
        robot.stop()
    return True
