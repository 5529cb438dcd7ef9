"""Checks for standing lines in the dark, and for pick-up from the LEDs' wires."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator

from bcid.errors import BcidError
from bcid.live.devices.links import Clock
from bcid.live.status.line_warnings import line_warnings
from bcid.pipeline.pipeline import Pipeline
from bcid.pipeline.standing import SHORTEST_S, find_lines, meeting
from bcid.ports import DARK, Display, Frame, Layout, Source
from bcid.setup.asking import Asker
from bcid.setup.doctor.acquisition import ACQUISITION_S, acquire, plain_pipeline
from bcid.setup.doctor.finding import Finding, Grade
from bcid.setup.doctor.outputs import Operator
from bcid.subject.devices import Devices
from bcid.subject.model import Subject

_TOPIC = "pick-up"
_BEAT_S = 0.25
_MOST_NAMED = 6
_QUESTION = (
    "Check for pick-up from the LEDs' wires? The subject must close and cover their eyes now. "
    f"After {ACQUISITION_S:g} s, all targets flicker for {ACQUISITION_S:g} s."
)
_PICK_UP_REMEDY = (
    "If no light reached the eyes, move the frame's wires away from the electrodes' leads, twist "
    "each LED's pair, and run the amplifier from its battery. Pick-up drives the robot unasked."
)


_Lines = tuple[float, ...] | None  # in Hz; None where there was too little usable EEG


class _Paused(Exception):
    pass


def check_lines(subject: Subject, pipeline: Pipeline) -> Iterator[Finding]:
    """In EEG that was recorded before the frame was opened, and so while it was dark."""
    lines_hz = _lines_in(pipeline)
    if lines_hz is None:
        yield Finding(Grade.SKIPPED, "lines", "There was too little usable EEG to look for them.")
        return
    warnings = line_warnings(subject, lines_hz, pipeline.rate_hz)
    unless = " Ignore this if your own lights were flickering." * (subject.listen_s is None)
    for fault in warnings.values():
        yield Finding(Grade.WARNING, "lines", fault.cause, fault.remedy + unless)
    if not warnings:
        named = ", ".join(f"{hz:.1f}" for hz in sorted(lines_hz[:_MOST_NAMED]))
        others = f" Clear of them, it found {named} Hz." * bool(lines_hz)
        yield Finding(Grade.OK, "lines", f"No standing line meets the targets.{others}")


def check_pick_up(
    subject: Subject, devices: Devices, asker: Asker, operator: Operator, clock: Clock
) -> Iterator[Finding]:
    """Pick-up comes and goes with the lights, as a response does, so only covered eyes show it."""
    source, frame = devices.source, devices.frame
    if not (source and source.real and frame and frame.real and subject.photosensitivity_screened):
        return
    if not operator.paused.is_set() and not asker.yes(_QUESTION, "no"):
        yield Finding(Grade.SKIPPED, _TOPIC, "The targets flicker only if you answer yes.")
        return
    try:
        dark_hz, lit_hz = _dark_and_lit(subject, source, frame, operator, clock)
    except _Paused:
        yield operator.refusal(_TOPIC)
        return
    except BcidError as error:
        yield Finding.failure(_TOPIC, error)
        return
    if dark_hz is None or lit_hz is None:
        yield Finding(Grade.SKIPPED, _TOPIC, "There was too little usable EEG to look for it.")
        return
    new_hz = [hz for hz in lit_hz if all(abs(hz - old_hz) > 0.5 for old_hz in dark_hz)]
    met = {name: found for name, hz in subject.targets_hz.items() if (found := meeting(hz, new_hz))}
    for name, (line_hz, _) in met.items():
        text = f"With the eyes covered, the flicker of {name} shows at {line_hz:.1f} Hz."
        yield Finding(Grade.WARNING, _TOPIC, text, _PICK_UP_REMEDY)
    if not met:
        yield Finding(Grade.OK, _TOPIC, "With the eyes covered, the flicker does not show.")


def _dark_and_lit(
    subject: Subject, source: Source, frame: Frame, operator: Operator, clock: Clock
) -> tuple[_Lines, _Lines]:
    def lines_under(display: Display, layout: Layout) -> _Lines:
        pipeline = plain_pipeline(subject, layout)
        acquire(source, pipeline, clock, _heartbeat(frame, display, operator, clock))
        return _lines_in(pipeline)

    if operator.paused.is_set():
        raise _Paused
    time.sleep(max(source.quiet_s, frame.quiet_s))
    with contextlib.closing(source), contextlib.closing(frame):
        frame.open()
        layout = source.open()
        try:
            if (dark_hz := lines_under(DARK, layout)) is None:
                return None, None  # flicker would be of no use
            return dark_hz, lines_under(subject.display(), layout)
        finally:
            with contextlib.suppress(BcidError):  # an unreachable frame goes dark by itself
                frame.show(DARK)


def _heartbeat(
    frame: Frame, display: Display, operator: Operator, clock: Clock
) -> Callable[[], None]:
    due_s = -math.inf

    def beat() -> None:
        nonlocal due_s
        if operator.paused.is_set():
            raise _Paused
        if clock() >= due_s:
            frame.show(display)
            due_s = clock() + _BEAT_S

    return beat


def _lines_in(pipeline: Pipeline) -> _Lines:
    """In the longest dark spell."""
    eeg = max(pipeline.dark_log.spells(), key=lambda eeg: eeg.shape[1], default=None)
    if eeg is None or eeg.shape[1] < SHORTEST_S * pipeline.rate_hz:
        return None
    return find_lines(eeg, pipeline.rate_hz)
