"""The phase that a response to each light should have, block by block."""

import numpy as np

from bcid.common.arrays import Floats, Mask
from bcid.decoders.adaptive.blocks import Samples

_LEAST_SHIFT = 0.03
_DOUBTFUL_BLOCKS = 3  # from a shift's last, which allows for a slow link


class Lights:
    """Arrays are (targets,), as of the last block. Phases are in cycles.

    A response follows a challenge about a block late, for the cortex, the amplifier and its link.
    """

    def __init__(self, frequencies_hz: Floats, rate_hz: float) -> None:
        self._per_sample = frequencies_hz / rate_hz
        self.shifts: Floats = np.zeros(len(frequencies_hz))  # that a response has followed
        self.offsets: Floats = self.shifts  # from a steady sinusoid that began at the restart
        self.is_shifting: Mask = np.zeros(len(frequencies_hz), bool)  # its response is in doubt
        self.has_phase = self.can_be_challenged = False
        self.restart()

    def restart(self) -> None:
        self._n_samples = 0
        self.steady_blocks = np.full(len(self.shifts), np.inf)  # since each light last shifted
        self._last_given: Floats | None = None
        self._not_followed: Floats = np.zeros(len(self.shifts))

    def add(self, block: Samples) -> None:
        n_samples, given = len(block.dark), block.shifts.mean(axis=1)
        self.can_be_challenged = bool(np.isfinite(given).all())
        self.shifts = self.shifts + self._not_followed
        self._not_followed = np.zeros(len(given))
        if self.can_be_challenged and self._last_given is not None:
            self._not_followed = given - self._last_given
        self.steady_blocks = np.where(
            np.abs(self._not_followed) < _LEAST_SHIFT, self.steady_blocks + 1, 0
        )
        self.is_shifting = self.steady_blocks < _DOUBTFUL_BLOCKS
        self._last_given = given if self.can_be_challenged else None
        self.has_phase, self.offsets = bool(np.isfinite(block.phases).all()), self.shifts
        if self.has_phase:
            steady = np.outer(self._per_sample, self._n_samples + np.arange(n_samples))
            mean = np.exp(2j * np.pi * (block.phases - steady)).sum(axis=1)
            self.offsets = np.angle(mean) / (2 * np.pi) - self._not_followed
        self._n_samples += n_samples
