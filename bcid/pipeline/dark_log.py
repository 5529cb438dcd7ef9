"""Keeps the latest usable EEG that was recorded in the dark."""

from collections import deque
from itertools import groupby

import numpy as np

from bcid.common.arrays import Floats, Mask

KEPT_S = 12.0
_AFTERGLOW_S = 0.5  # for which a response outlasts its light


class DarkLog:
    """A spell is unbroken, and on the same channels. Its afterglow counts, but is not kept."""

    def __init__(self, rate_hz: float) -> None:
        self.total_s = 0.0  # of all that was ever added
        self.spell_s = 0.0  # of the spell that is going on
        self._rate_hz = rate_hz
        self._pieces: deque[tuple[int, Floats]] = deque()  # each with its spell's number
        self._n_spells = self._n_samples = 0
        self._usable = b""

    def add(self, eeg: Floats, usable: Mask) -> None:
        """Take referenced (channels, samples), with zeros for the channels that are not usable."""
        if usable.tobytes() != self._usable or not self.spell_s:
            self._usable, self.spell_s = usable.tobytes(), 0.0
            self._n_spells += 1
        glowing = max(round((_AFTERGLOW_S - self.spell_s) * self._rate_hz), 0)
        self._keep(eeg[:, glowing:])
        self.spell_s += eeg.shape[1] / self._rate_hz
        self.total_s += eeg.shape[1] / self._rate_hz

    def interrupt(self) -> None:
        self.spell_s = 0.0

    def take_over(self, earlier: "DarkLog") -> None:
        """Before the first `add`: go on from another log of the same signal."""
        self._pieces, self.total_s = earlier._pieces.copy(), earlier.total_s
        self._n_spells, self._n_samples = earlier._n_spells, earlier._n_samples

    def spells(self) -> list[Floats]:
        """Each as (channels, samples), the oldest first."""
        spells = groupby(self._pieces, key=lambda piece: piece[0])
        return [np.hstack([eeg for _, eeg in pieces]) for _, pieces in spells]

    def _keep(self, eeg: Floats) -> None:
        if eeg.size:
            self._pieces.append((self._n_spells, eeg))
            self._n_samples += eeg.shape[1]
        while self._n_samples > KEPT_S * self._rate_hz:
            self._n_samples -= self._pieces.popleft()[1].shape[1]
