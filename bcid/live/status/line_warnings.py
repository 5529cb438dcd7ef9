"""One warning for each target that a standing line meets, or that the decoder has muted."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product

import numpy as np

from bcid.decoders.base import Muting
from bcid.live.status.faults import Fault, Faults
from bcid.pipeline.dark import DarkLines
from bcid.pipeline.pipeline import Pipeline
from bcid.pipeline.standing import meeting
from bcid.ports import FLICKER_RANGE_HZ
from bcid.subject.frequencies import MARGINS_HZ, FrequencyRules
from bcid.subject.model import Subject

_ORDINALS = {2: "second", 3: "third", 4: "fourth"}
_LINE_CLEARANCES_HZ = (1.5, 1.0)  # lines drift, so the wider is tried first
_ALPHA_HZ = (7.5, 12.5)
_LOWEST_SUGGESTED_HZ = 6.0
_MUTING_CAUSES = {
    "dark": "a steady signal was there while the lights were dark",
    "overlong": "it seemed to be looked at for three minutes without a break",
    "nearby": "a steady signal that is no gaze lies on or beside it",
    "challenge": "its signal did not follow a change of the light, so it is no gaze",
}
_MUTED_REMEDY = (
    "A gaze at it may be ignored. Pause for a minute, so that bcid measures in the dark again. "
    "If it stays muted: "
)


def line_warnings(
    subject: Subject,
    lines_hz: Sequence[float],
    rate_hz: float,
    refresh_hz: float | None = None,
    muted: Sequence[Muting] = (),
) -> dict[str, Fault]:
    """By target. The suggested frequencies also go with each other."""
    targets, warnings, reasons = subject.targets_hz, {}, _muting_reasons(subject, muted)
    rules = FrequencyRules.of(subject, refresh_hz)
    avoided_hz = [*lines_hz, *(hz for muting in muted for hz in muting.lines_hz)]
    for name, target_hz in subject.targets_hz.items():
        causes = [reasons.get(name), _line_cause(name, target_hz, lines_hz)]
        if not any(causes):
            continue
        others_hz = [hz for other, hz in targets.items() if other != name]
        clear_hz = _clear_frequency(target_hz, others_hz, avoided_hz, rules, rate_hz)
        targets[name] = clear_hz or target_hz
        remedy = _MUTED_REMEDY * (name in reasons) + _advice(subject, name, clear_hz)
        warnings[name] = Fault(f"line {name}", " ".join(filter(None, causes)), remedy, stops=False)
    return warnings


def _muting_reasons(subject: Subject, muted: Iterable[Muting]) -> dict[str, str]:
    reasons = {}
    for muting in muted:
        name = list(subject.targets)[muting.target]
        at = " and ".join(f"{hz:g}" for hz in muting.lines_hz)
        where = f" at {at} Hz" if at else ""
        reasons[name] = f"The target {name} is muted{where}: {_MUTING_CAUSES[muting.cause]}."
    return reasons


def _line_cause(name: str, target_hz: float, lines_hz: Sequence[float]) -> str | None:
    if (met := meeting(target_hz, lines_hz)) is None:
        return None
    line_hz, order = met
    what = f"the {_ORDINALS[order]} harmonic of " if order > 1 else ""
    return (
        f"A standing line at {line_hz:.1f} Hz meets {what}{name} ({target_hz:g} Hz). "
        "It is there in the dark, and can pass for a gaze or hide one."
    )


def _advice(subject: Subject, name: str, clear_hz: float | None) -> str:
    target = subject.targets[name]
    if clear_hz is None:
        move = "Run `bcid scan`"
    elif target.label or target.led or not name.isidentifier():
        move = f"Change the frequency of {name} to {clear_hz:g} under `targets`"
    else:
        move = f"Write `{name}: {clear_hz:g}` under `targets`"
    return f"{move}, or switch off devices nearby to find the line's source."


def _clear_frequency(
    near_hz: float,
    others_hz: Sequence[float],
    lines_hz: Sequence[float],
    rules: FrequencyRules,
    rate_hz: float,
) -> float | None:
    """The nearest that no line meets, and that goes with the others by the widest margin."""
    top_hz = min(FLICKER_RANGE_HZ[1], 0.45 * rate_hz, (rules.refresh_hz or np.inf) / 2 - 0.25)
    grid_hz: list[float] = np.arange(_LOWEST_SUGGESTED_HZ, top_hz, 0.5).tolist()
    grid_hz = [hz for hz in grid_hz if not _ALPHA_HZ[0] <= hz <= _ALPHA_HZ[1]]
    grid_hz.sort(key=lambda hz: (abs(hz - near_hz), -hz))
    clear = [[hz for hz in grid_hz if not meeting(hz, lines_hz, c)] for c in _LINE_CLEARANCES_HZ]
    for margin_hz, candidates_hz in product(MARGINS_HZ, clear):
        for hz in candidates_hz:
            if rules.fits(hz, others_hz, margin_hz):
                return hz
    return None


class LineWatch:
    """For one pipeline. `muted` holds a sentence for each muted target. Other threads read it."""

    def __init__(
        self,
        subject: Subject,
        pipeline: Pipeline,
        faults: Faults,
        refresh_hz: Callable[[], float | None] = lambda: None,
    ) -> None:
        self.muted: dict[str, str] = {}
        self._subject, self._pipeline, self._faults = subject, pipeline, faults
        self._dark, self._refresh_hz = DarkLines(pipeline.dark_log, pipeline.rate_hz), refresh_hz
        self._warned: set[str] = set()
        self._inputs: object = None
        self.update()

    def update(self) -> None:
        """After each chunk."""
        self._dark.update()
        lines_hz, muted = self._dark.lines_hz, self._pipeline.muted
        refresh_hz = round(self._refresh_hz() or 0, 1) if lines_hz or muted else None
        if (inputs := (lines_hz, muted, refresh_hz)) == self._inputs:
            return
        self._inputs, reasons = inputs, _muting_reasons(self._subject, muted)
        warnings = line_warnings(self._subject, lines_hz, self._pipeline.rate_hz, refresh_hz, muted)
        for name in self._warned:
            # A warning also ends where the muting changes, so that the log has the new one.
            if (name in reasons) != (name in self.muted):
                state = "now" if name in reasons else "no longer"
                self._faults.end(f"line {name}", f"The target {name} is {state} muted.")
            elif name not in warnings:
                self._faults.end(f"line {name}", f"No standing line meets {name} now.")
        for fault in warnings.values():
            self._faults.start(fault, logs_changes=False)
        self.muted, self._warned = reasons, set(warnings)

    def withdraw(self) -> None:
        for name in self._warned:
            self._faults.end(f"line {name}", f"The line at {name} will be looked for afresh.")
        self.muted, self._warned = {}, set()
