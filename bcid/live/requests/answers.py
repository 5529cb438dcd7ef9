"""What an operator can ask of the daemon, over the control socket or the dashboard alike."""

import math
import queue
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from bcid.decoders.registry import decoder_settings
from bcid.errors import BcidError, InputError
from bcid.live.daemon import Daemon
from bcid.live.modes.cued import CuedTest
from bcid.live.rig import prepare_decoder
from bcid.live.status.describe import Status, is_steerable
from bcid.live.status.signal_view import signal_view
from bcid.live.status.stimulus import answer_page
from bcid.ports import IDLE
from bcid.subject.start import try_plug_in

Request = Mapping[str, object]


def answer(daemon: Daemon, request: Request) -> Status:
    """Carry out `request`, and give the status. Raises `BcidError` to refuse it."""
    command = str(request.get("command"))
    action = ACTIONS.get(command)
    if action is None:
        raise InputError("That is not a command.", f"Send one of: {', '.join(ACTIONS)}.")
    if command == "screen":
        return answer_page(daemon.rig.devices.frame, request, lambda: _finite(daemon.status()))
    action(daemon, request)
    status: Status = _finite(daemon.status())
    return status | {"signal": signal_view(daemon.rig.engine)} if command == "signal" else status


def _finite(value: Any) -> Any:
    """JSON has no NaN, which a device can report."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class _AskedTest(CuedTest):
    """Unlike a test that the daemon was started for, it has free driving to go back to."""

    def status(self) -> dict[str, object]:
        return super().status() | {"can_end": True}


def _in_engine(daemon: Daemon, job: Callable[[], None]) -> None:
    try:
        daemon.rig.engine.deliver(job)
    except queue.Full:
        raise BcidError("The daemon is busy.", "Try again.") from None


def _require_free_driving(daemon: Daemon) -> None:
    if (name := daemon.rig.engine.mode.name) != "free":
        raise InputError(f"A {name} is running.", "Wait for its end.")


def _start_test(daemon: Daemon, request: Request) -> None:
    _require_free_driving(daemon)
    daemon.rig.scene.chosen_gaze = None  # a simulated subject follows the cues
    _in_engine(daemon, partial(daemon.rig.engine.start_mode, _AskedTest(daemon.rig.subject)))


def _end_test(daemon: Daemon, request: Request) -> None:
    _in_engine(daemon, daemon.rig.engine.end_mode)


def _require_simulation(daemon: Daemon) -> None:
    if not is_steerable(daemon.rig):
        raise InputError("That is only for a simulated subject with no real robot.")


def _choose_gaze(daemon: Daemon, request: Request) -> None:
    _require_simulation(daemon)
    targets, gaze = daemon.rig.subject.targets, request.get("gaze")
    if not (gaze is None or (isinstance(gaze, str) and gaze in (*targets, "away", IDLE))):
        raise InputError("That is no gaze.", f"Send {', '.join(targets)}, away or null.")
    daemon.rig.scene.chosen_gaze = gaze


def _switch_decoder(daemon: Daemon, request: Request) -> None:
    _require_simulation(daemon)
    _require_free_driving(daemon)
    subject = daemon.rig.subject.changed(decoder=decoder_settings(str(request.get("name"))[:60]))
    prepare_decoder(subject)
    try_plug_in(subject, daemon.rig.engine.layout)
    _in_engine(daemon, partial(daemon.rig.engine.switch_subject, subject))


def _restart_course(daemon: Daemon, request: Request) -> None:
    if (restart := daemon.rig.scene.restart_course) is None:
        raise InputError("That is only for a virtual robot on its course.")
    restart()


ACTIONS: dict[str, Callable[[Daemon, Request], None]] = {
    "status": lambda daemon, request: None,
    "signal": lambda daemon, request: None,
    "pause": lambda daemon, request: daemon.pause(),
    "resume": lambda daemon, request: daemon.resume(),
    "test": _start_test,
    "end_test": _end_test,
    "gaze": _choose_gaze,
    "decoder": _switch_decoder,
    "course": _restart_course,
    "screen": lambda daemon, request: None,  # `answer` gives it an answer of its own
}
