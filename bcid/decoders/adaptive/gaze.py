"""Follows where the subject looks, from the evidence for each target."""

import numpy as np

from bcid.arrays import Floats

SPANS = 12
_END, _SAME, _ONSET, _TO_IDLE = 0.1, 0.7, 0.03, 0.6


class GazeFilter:
    def __init__(self, n_targets: int) -> None:
        self._n = n_targets
        self._starts = np.full((n_targets, SPANS), -1e9)
        self._starts[:, 0] = np.log(_ONSET / n_targets)
        self._idle = 0.0
        self._ends = np.append(np.full(SPANS - 1, _END), 1)

    def update(self, ratios: Floats) -> Floats:
        """Log-likelihood ratios (targets, spans) to each target's probability."""
        logs = ratios + self._starts
        peak = max(logs.max(), self._idle)
        odds, idle = np.exp(logs - peak), np.exp(self._idle - peak)
        total = odds.sum() + idle
        ended = odds @ self._ends
        left = ended.sum() * (1 - _SAME)
        starts = ended * _SAME + (left * (1 - _TO_IDLE) + idle * _ONSET) / self._n
        self._starts[:, 1:] = self._starts[:, :-1] + np.log(1 - _END) - peak - np.log(total)
        self._starts[:, 0] = np.log(starts / total)
        self._idle = np.log((idle * (1 - _ONSET) + left * _TO_IDLE) / total)
        chances: Floats = odds.sum(axis=1) / total
        return chances
