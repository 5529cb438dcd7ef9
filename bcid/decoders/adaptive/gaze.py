"""Follows where the subject looks, with a hidden semi-Markov model."""

import math

import numpy as np

from bcid.common.arrays import Floats
from bcid.decoders.adaptive.algebra import shift_in
from bcid.decoders.adaptive.lines import SPANS

# Chances in one block. A gaze is a chain of stretches, in each of which the response is steady.
_RENEW = 0.008  # a new stretch starts, on the same target
_SWITCH = 0.03  # the gaze moves straight to another target
_LOOK_AWAY = 0.06  # it leaves the targets, for a pause
_END_PAUSE = 0.08
_SETTLE = 0.01  # a pause becomes a rest
_END_REST = 0.001
_LARGEST_STEP = 60.0  # of a log-likelihood ratio; keeps the odds within range
_NO_CHANCE = 1e-30


class GazeFilter:
    """Its states are rest, a pause, and each target with each age of the present stretch."""

    def __init__(self, n_targets: int) -> None:
        self.chances: Floats = np.zeros(n_targets)
        self._stretches = np.zeros((n_targets, SPANS))
        self._pause = self._rest = 0.5
        self._others = 1 - np.eye(n_targets)

    def update(self, ratios: Floats) -> None:
        """Take what the newest block adds to each stretch's log-likelihood: (targets, SPANS)."""
        n_targets, looking = len(ratios), float(self.chances.sum())
        arriving = self._pause * _END_PAUSE + self._rest * _END_REST
        switching = (looking - self.chances) * (_SWITCH / max(n_targets - 1, 1))
        rest = self._rest * (1 - _END_REST) + self._pause * _SETTLE
        pause = self._pause * (1 - _END_PAUSE - _SETTLE) + looking * _LOOK_AWAY

        odds = self._stretches * (1 - _RENEW - _SWITCH - _LOOK_AWAY)
        odds[:, -2] += odds[:, -1]  # the oldest stretch goes on, over a sliding span
        shift_in(odds, self.chances * _RENEW + switching + arriving / n_targets)
        odds *= np.exp(np.clip(ratios, -_LARGEST_STEP, _LARGEST_STEP))

        total = float(odds.sum()) + pause + rest
        self._stretches, self._pause, self._rest = odds / total, pause / total, rest / total
        self.chances = self._stretches.sum(axis=1)

    def log_odds(self) -> Floats:
        """Of each target against all else."""
        others = self._others @ self.chances + self._pause + self._rest
        odds: Floats = np.log((self.chances + _NO_CHANCE) / (others + _NO_CHANCE))
        return odds

    def pause_log_odds(self) -> float:
        """Of a pause between gazes against a long rest."""
        return math.log((self._pause + _NO_CHANCE) / (self._rest + _NO_CHANCE))
