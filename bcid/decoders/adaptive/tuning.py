"""Finds how far each target's true frequency lies from its nominal one."""

from collections.abc import Callable

import numpy as np

from bcid.common.arrays import Complexes, Floats
from bcid.decoders.adaptive.constants import BLOCK_S, Constants
from bcid.decoders.adaptive.lines import Lines, by_target, lines_of

_N_OFFSETS = 25
SEARCHED_BLOCKS = 12


class Tuning:
    def __init__(self, frequencies_hz: Floats, constants: Constants) -> None:
        self._nominal_hz, self._constants = frequencies_hz, constants
        self.evidence: Floats = np.zeros((len(frequencies_hz), _N_OFFSETS))
        offsets = self._offsets = constants.clock_error * np.linspace(-1, 1, _N_OFFSETS)
        # Most of an offset is the clocks', and so common to all targets. Rounding adds to each.
        usual = constants.usual_clock_error
        self._log_prior = -np.log1p((offsets / usual) ** 2)
        self._scatter = 1 / (1 + (2 * np.subtract.outer(offsets, offsets) / usual) ** 2)
        self._ages = 2j * np.pi * BLOCK_S * np.arange(min(SEARCHED_BLOCKS, constants.span_blocks))
        self._turns = np.exp(np.outer(lines_of(frequencies_hz), offsets)[..., None] * self._ages)

    def search(self, lines: Lines, ratios_of: Callable[[Complexes, Floats], Floats]) -> None:
        """Weigh every offset on the latest blocks."""
        detuned = np.exp(np.outer(lines_of(self._nominal_hz) - lines.hz, self._ages))
        totals = self._turns @ (lines.values[:, : len(self._ages)] * detuned[:, :, np.newaxis])
        weights = lines.weights[:, : len(self._ages)].sum(axis=1, keepdims=True)
        ratios = by_target(ratios_of(totals, weights))
        evidence = self._constants.tuning_kept * self.evidence + np.logaddexp(
            0, ratios + np.log(self._constants.tuning_gaze_chance)
        )
        self.evidence = _from_peak(evidence)

    def lines_hz(self) -> Floats:
        """The best estimate of each line's true frequency."""
        for_clock = self._scattered(self.evidence)
        from_others = self._scattered(for_clock.sum(axis=0) - for_clock + self._log_prior)
        odds = np.exp(_from_peak(self.evidence + from_others))
        return lines_of(self._nominal_hz * (1 + odds @ self._offsets / odds.sum(axis=1)))

    def _scattered(self, logs: Floats) -> Floats:
        blurred: Floats = np.log(np.exp(_from_peak(logs)) @ self._scatter)
        return blurred


def _from_peak(logs: Floats) -> Floats:
    below: Floats = logs - logs.max(axis=1, keepdims=True)
    return below
