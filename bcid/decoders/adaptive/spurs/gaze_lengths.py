"""Times each target's present gaze, for telling a long gaze from a spur."""

import numpy as np

from bcid.common.arrays import Floats, Mask

_SWITCH_S = 1.0  # of gaze at another target ends a gaze
_IDLE_S = 5.0  # of no gaze at all does too. It is longer, since a weak spur fades in and out.
_STEERING_S = 60.0


class GazeLengths:
    """Each array is (targets,)."""

    def __init__(self, n_targets: int, block_s: float) -> None:
        self.length_s: Floats = np.zeros(n_targets)
        self.away_s: Floats = np.full(n_targets, np.inf)  # since it was last looked at
        self._block_s = block_s
        self._ended: Floats = np.zeros(n_targets)  # reaches 1 when the gaze is over

    @property
    def is_steering(self) -> bool:
        """Whether more than one target has been looked at lately."""
        return int(np.count_nonzero(self.away_s < _STEERING_S)) > 1

    def add(self, chances: Floats) -> None:
        """Take the chance of a gaze at each target in one block."""
        looked_at: Mask = chances > 0.5
        ending = self._block_s / (_SWITCH_S if looked_at.any() else _IDLE_S)
        self._ended = np.where(looked_at, 0, self._ended + ending)
        self.length_s = np.where(self._ended < 1, self.length_s + self._block_s * looked_at, 0)
        self.away_s = np.where(looked_at, 0, self.away_s + self._block_s)

    def end(self) -> None:
        self.length_s[:] = 0
