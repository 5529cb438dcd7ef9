"""Names each standing line that meets a target, and suggests a clear frequency."""

from collections.abc import Sequence

import numpy as np

from bcid.live.status.faults import Fault, Faults
from bcid.pipeline.pipeline import Pipeline
from bcid.pipeline.standing import HARMONICS, SHORTEST_S, find_lines, meeting
from bcid.ports import FLICKER_RANGE_HZ
from bcid.subject.model import Subject

_ORDINALS = {2: "second", 3: "third", 4: "fourth"}
_CLEARANCES_HZ = (1.5, 1.0)  # spurs wander, so the wider is tried first
_APART_HZ = 1.0
_ALPHA_HZ = (7.5, 12.5)
_LOWEST_SUGGESTED_HZ = 6.0
_LOOK_EVERY_S = 8.0  # of one dark spell; a shorter one can miss a line, so it clears no warning


def line_warnings(subject: Subject, lines_hz: Sequence[float], rate_hz: float) -> dict[str, Fault]:
    """By target. The suggestions also suit each other."""
    targets, warnings = subject.targets_hz, {}
    for name, target_hz in subject.targets_hz.items():
        if (met := meeting(target_hz, lines_hz)) is None:
            continue
        line_hz, order = met
        what = f"the {_ORDINALS[order]} harmonic of " if order > 1 else ""
        cause = (
            f"A standing line at {line_hz:.1f} Hz meets {what}{name} ({target_hz:g} Hz). "
            "It is there in the dark, and can pass for a gaze or hide one."
        )
        others_hz = [hz for other, hz in targets.items() if other != name]
        clear_hz = _clear_frequency(target_hz, others_hz, lines_hz, subject, rate_hz)
        move = f"Write `{name}: {clear_hz:g}` under `targets`" if clear_hz else "Run `bcid scan`"
        targets[name] = clear_hz or target_hz
        remedy = f"{move}, or switch off devices nearby to find the line's source."
        warnings[str(name)] = Fault(f"line {name}", cause, remedy, stops=False)
    return warnings


def _clear_frequency(
    near_hz: float,
    others_hz: Sequence[float],
    lines_hz: Sequence[float],
    subject: Subject,
    rate_hz: float,
) -> float | None:
    spacing_hz = max(_APART_HZ, 1 / subject.decoder.window_s)
    taken_hz = [subject.mains_hz, *(n * hz for hz in others_hz for n in HARMONICS[:3])]
    grid_hz = np.arange(_LOWEST_SUGGESTED_HZ, min(FLICKER_RANGE_HZ[1], 0.45 * rate_hz), 0.5)
    fitting = [
        hz
        for hz in grid_hz.tolist()
        if not _ALPHA_HZ[0] <= hz <= _ALPHA_HZ[1]
        and all(abs(hz - other_hz) >= spacing_hz for other_hz in others_hz)
        and all(abs(n * hz - taken) >= _APART_HZ for n in HARMONICS[:3] for taken in taken_hz)
    ]
    for clearance_hz in _CLEARANCES_HZ:
        if clear := [hz for hz in fitting if not meeting(hz, lines_hz, clearance_hz)]:
            return float(min(clear, key=lambda hz: (abs(hz - near_hz), -hz)))
    return None


class LineWatch:
    """Looks for lines in each dark spell of one pipeline, while the robot stands anyway."""

    def __init__(self, subject: Subject, pipeline: Pipeline, faults: Faults) -> None:
        self.suspects: set[str] = set()  # the targets that a line meets
        self._subject, self._pipeline, self._faults = subject, pipeline, faults
        self._spell_s = self._looked_s = 0.0
        for eeg in pipeline.dark_log.spells():
            self._warn(find_lines(eeg, pipeline.rate_hz), may_clear=False)

    def update(self) -> None:
        """After each chunk."""
        log = self._pipeline.dark_log
        has_ended = log.spell_s < self._spell_s
        length_s = self._spell_s if has_ended else log.spell_s
        is_due = length_s - self._looked_s >= (1 if has_ended else _LOOK_EVERY_S)
        if is_due and length_s >= SHORTEST_S:
            self._looked_s = length_s
            long = [e for e in log.spells() if e.shape[1] >= SHORTEST_S * self._pipeline.rate_hz]
            if long:
                lines_hz = find_lines(long[-1], self._pipeline.rate_hz)
                self._warn(lines_hz, may_clear=length_s >= _LOOK_EVERY_S and not has_ended)
        self._spell_s, self._looked_s = log.spell_s, 0.0 if has_ended else self._looked_s

    def withdraw(self) -> None:
        for name in self.suspects:
            self._faults.end(f"line {name}", f"The line at {name} will be looked for afresh.")

    def _warn(self, lines_hz: Sequence[float], may_clear: bool) -> None:
        warnings = line_warnings(self._subject, lines_hz, self._pipeline.rate_hz)
        for fault in warnings.values():
            self._faults.start(fault, logs_changes=False)
        if may_clear:
            for name in self.suspects - warnings.keys():
                self._faults.end(f"line {name}", f"No standing line meets {name} now.")
            self.suspects.clear()
        self.suspects |= warnings.keys()
