"""Remembers which of the latest samples were recorded while no light flickered."""

import numpy as np

from bcid.common.arrays import Mask
from bcid.pipeline.ring import RingBuffer


class Darkness:
    """It counts as the pipeline's ring does, with the samples that fill gaps."""

    def __init__(self, capacity: int) -> None:
        self._flags = RingBuffer(1, capacity)
        self._dark_until = 0

    @property
    def is_dark(self) -> bool:
        """Whether the newest sample was."""
        return self._dark_until == self._flags.count > 0

    def extend(self, count: int, dark: bool) -> None:
        """Mark all samples from the last call's `count` up to this one's."""
        self._flags.append(np.full((1, count - self._flags.count), dark))
        if dark:
            self._dark_until = count

    def latest(self, n_samples: int) -> Mask | None:
        """Which of the latest (samples,) were dark. None if there are none."""
        if self._dark_until <= max(self._flags.count - n_samples, 0):
            return None
        flags: Mask = self._flags.latest(n_samples)[0] > 0
        return flags
