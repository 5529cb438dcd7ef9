"""Notices a source that sends the same samples again."""

import math

import numpy as np

from bcid.common.arrays import Floats

_MEMORY_S = 12.0
_CHANGES_TO_MATCH = 20  # so many changing values never recur by chance, even in coarse counts


class RepeatWatch:
    def __init__(self, rate_hz: float, n_channels: int) -> None:
        self.hashed_samples = 1 + math.ceil(1.5 * _CHANGES_TO_MATCH / n_channels)
        rng = np.random.default_rng(0)
        self._channel_keys = rng.integers(2**63, size=n_channels, dtype=np.uint64) | np.uint64(1)
        self._sample_keys = rng.integers(2**63, size=self.hashed_samples, dtype=np.uint64)
        self._generation_size = round(_MEMORY_S * rate_hz)
        self._newer: set[int] = set()
        self._older: set[int] = set()

    def has_repeat(self, eeg: Floats) -> bool:
        """Take (channels, samples): the new ones, after `hashed_samples` - 1 earlier ones."""
        if eeg.shape[1] < self.hashed_samples:
            return False
        bits = np.ascontiguousarray(eeg).view(np.uint64)
        # Whole numbers leave a float's low bits empty, so fold the high ones in.
        samples = self._channel_keys @ (bits ^ (bits >> np.uint64(32)))
        hashes = np.correlate(samples, self._sample_keys)
        changes = (eeg[:, 1:] != eeg[:, :-1]).sum(axis=0)
        varying = np.correlate(changes, np.ones(self.hashed_samples - 1, int)) >= _CHANGES_TO_MATCH
        new = set(hashes[varying].tolist())
        repeat = (
            len(new) < varying.sum()
            or not self._newer.isdisjoint(new)
            or not self._older.isdisjoint(new)
        )
        self._newer |= new
        if len(self._newer) > self._generation_size:
            self._older, self._newer = self._newer, set()
        return bool(repeat)
