"""The latest samples of a stream, in memory that is allocated once."""

import numpy as np

from bcid.common.arrays import Floats


class RingBuffer:
    def __init__(self, n_channels: int, capacity: int) -> None:
        # Each sample is stored twice, a capacity apart, so that any span is one slice.
        self._data = np.zeros((n_channels, 2 * capacity))
        self.capacity = capacity
        self.count = 0  # samples ever appended

    def append(self, eeg: Floats) -> None:
        """Add (channels, samples)."""
        self.count += eeg.shape[1]
        self._store(eeg[:, -self.capacity :])

    def _store(self, kept: Floats) -> None:
        start = (self.count - kept.shape[1]) % self.capacity
        fitting = min(kept.shape[1], self.capacity - start)
        for base in (0, self.capacity):
            self._data[:, base + start : base + start + fitting] = kept[:, :fitting]
            self._data[:, base : base + kept.shape[1] - fitting] = kept[:, fitting:]

    def rewrite(self, eeg: Floats) -> None:
        """Replace the latest samples with (channels, samples), which is no view of the ring."""
        self._store(eeg)

    def latest(self, n_samples: int) -> Floats:
        """A view (channels, samples) that is valid until `append`. Shorter if fewer are held."""
        end = self.count % self.capacity + self.capacity
        return self._data[:, end - min(n_samples, self.count, self.capacity) : end]
