"""Follows where the subject looks, with a hidden semi-Markov model.

It is the run-length filter of Adams and MacKay 2007, with a run for each target.
"""

import numpy as np

from bcid.common.arrays import Floats
from bcid.decoders.adaptive.algebra import shift_in
from bcid.decoders.adaptive.constants import Constants

_LARGEST_STEP = 60.0  # of a log-likelihood ratio; keeps the odds within range
_NO_CHANCE = 1e-30


class GazeFilter:
    """Its states are rest, a pause, and each target with each length of a steady response."""

    def __init__(self, n_targets: int, constants: Constants) -> None:
        self._constants, self._others = constants, 1 - np.eye(n_targets)
        # (targets, blocks): the chance that the present response began so many blocks ago
        self.runs: Floats = np.zeros((n_targets, constants.span_blocks))
        self.coverage: Floats = self.runs.copy()  # the same, for then or earlier
        self._pause = self._rest = 0.5

    @property
    def chances(self) -> Floats:
        """(targets,): of a gaze at each."""
        return self.coverage[:, 0]

    def update(self, ratios: Floats) -> None:
        """Take what the newest block adds to each run's log-likelihood: (targets, blocks)."""
        c, n_targets, looking = self._constants, len(ratios), float(self.chances.sum())
        arriving = self._pause * c.end_pause + self._rest * c.end_rest
        switching = (looking - self.chances) * (c.switch / max(n_targets - 1, 1))
        rest = self._rest * (1 - c.end_rest) + self._pause * c.settle
        pause = self._pause * (1 - c.end_pause - c.settle) + looking * c.look_away

        odds = self.runs * (1 - c.renew - c.switch - c.look_away)
        odds[:, -2] += odds[:, -1]  # the longest run goes on, over a sliding span
        shift_in(odds, self.chances * c.renew + switching + arriving / n_targets)
        odds *= np.exp(np.minimum(np.maximum(ratios, -_LARGEST_STEP), _LARGEST_STEP))

        total = float(odds.sum()) + pause + rest
        self.runs, self._pause, self._rest = odds / total, pause / total, rest / total
        self.coverage = self.runs[:, ::-1].cumsum(axis=1)[:, ::-1]

    def log_odds(self) -> Floats:
        """Of each target against all else."""
        others = self._others @ self.chances + self._pause + self._rest
        odds: Floats = np.log((self.chances + _NO_CHANCE) / (others + _NO_CHANCE))
        return odds
