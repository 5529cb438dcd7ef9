"""Finds how far each target's true frequency lies from its nominal one."""

from collections.abc import Callable

import numpy as np

from bcid.common.arrays import Complexes, Floats
from bcid.decoders.adaptive.lines import SPANS, Lines
from bcid.decoders.adaptive.responses import by_target, lines_of

_OFFSETS = np.linspace(-0.012, 0.012, 25)  # as shares of the frequency
_KEPT = 0.99  # of the evidence, at each search
_CHANCE_OF_GAZE = 0.1
# Most of an offset is the clocks' and so common to all targets; rounding adds a little to each.
_LOG_PRIOR = -np.log1p((_OFFSETS / 0.003) ** 2)
_SCATTER = 1 / (1 + (np.subtract.outer(_OFFSETS, _OFFSETS) / 0.0015) ** 2)


class Tuning:
    def __init__(self, frequencies_hz: Floats, block_s: float) -> None:
        self._nominal_hz = frequencies_hz
        self.evidence: Floats = np.zeros((len(frequencies_hz), len(_OFFSETS)))
        self._ages = 2j * np.pi * block_s * np.arange(SPANS)
        self._turns = np.exp(np.outer(lines_of(frequencies_hz), _OFFSETS)[..., None] * self._ages)

    def search(self, lines: Lines, ratios_of: Callable[[Complexes, Floats], Floats]) -> None:
        """Weigh every offset on the latest blocks."""
        detuned = np.exp(np.outer(lines_of(self._nominal_hz) - lines.hz, self._ages))
        totals = self._turns @ (lines.values * detuned[:, :, np.newaxis])
        ratios = by_target(ratios_of(totals, lines.weights.sum(axis=1, keepdims=True)))
        evidence = _KEPT * self.evidence + np.logaddexp(0, ratios + np.log(_CHANCE_OF_GAZE))
        self.evidence = _from_peak(evidence)

    def lines_hz(self) -> Floats:
        """The best estimate of each line's true frequency."""
        for_clock = _scattered(self.evidence)
        from_others = _scattered(for_clock.sum(axis=0) - for_clock + _LOG_PRIOR)
        odds = np.exp(_from_peak(self.evidence + from_others))
        return lines_of(self._nominal_hz * (1 + odds @ _OFFSETS / odds.sum(axis=1)))


def _from_peak(logs: Floats) -> Floats:
    below: Floats = logs - logs.max(axis=1, keepdims=True)
    return below


def _scattered(logs: Floats) -> Floats:
    blurred: Floats = np.log(np.exp(_from_peak(logs)) @ _SCATTER)
    return blurred
