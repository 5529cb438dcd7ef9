"""The EEG that was recorded while no light flickered, and the standing lines in it."""

from collections import deque
from itertools import groupby

import numpy as np

from bcid.common.arrays import Floats, Mask
from bcid.pipeline.ring import RingBuffer
from bcid.pipeline.standing import SHORTEST_S, find_lines

_KEPT_S = 12.0
_DECAY_S = 0.5  # for which a response outlasts its light
_SEARCH_EVERY_S = 8.0  # of one spell. A shorter one can miss a line, so it clears none.


class Darkness:
    """Flags the dark samples. Like the pipeline's ring, it counts those that fill gaps."""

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


class DarkLog:
    """The latest usable dark EEG, in spells that are each unbroken and on the same channels.

    The start of a spell, where a response may still be decaying, counts but is not kept.
    """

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
        n_decaying = max(round((_DECAY_S - self.spell_s) * self._rate_hz), 0)
        self._keep(eeg[:, n_decaying:])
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
        while self._n_samples > _KEPT_S * self._rate_hz:
            self._n_samples -= self._pieces.popleft()[1].shape[1]


class DarkLines:
    """`lines_hz` has the lines of the last long spell and of all since, the newest first."""

    def __init__(self, dark_log: DarkLog, rate_hz: float) -> None:
        self.lines_hz: tuple[float, ...] = ()
        self._log, self._rate_hz = dark_log, rate_hz
        self._spell_s = self._searched_s = 0.0
        for eeg in dark_log.spells():
            self._search(eeg, clears=False)

    def update(self) -> None:
        """After each chunk."""
        has_ended = self._log.spell_s < self._spell_s
        length_s = self._spell_s if has_ended else self._log.spell_s
        is_due = length_s - self._searched_s >= (1 if has_ended else _SEARCH_EVERY_S)
        if is_due and length_s >= SHORTEST_S:
            self._searched_s = length_s
            if long := [e for e in self._log.spells() if e.shape[1] >= SHORTEST_S * self._rate_hz]:
                self._search(long[-1], clears=not has_ended)
        self._spell_s, self._searched_s = self._log.spell_s, 0.0 if has_ended else self._searched_s

    def _search(self, eeg: Floats, clears: bool) -> None:
        earlier_hz = () if clears else self.lines_hz
        self.lines_hz = tuple(dict.fromkeys(find_lines(eeg, self._rate_hz) + earlier_hz))
