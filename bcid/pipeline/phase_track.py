"""The phase of each target's light at each of the latest samples."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bcid.common.arrays import Floats
from bcid.pipeline.ring import RingBuffer


class _Piece(NamedTuple):
    start: int  # as the ring counts
    cycles: Floats  # (targets,), at `start`
    frequencies_hz: Floats  # (targets,), in seconds of EEG


class PhaseTrack:
    """Piecewise linear over the ring's samples, so it runs on through those that fill gaps.

    The first `set` after a `clear` also stands for the earlier samples of a window.
    """

    def __init__(self, ring: RingBuffer, rate_hz: float) -> None:
        self._ring, self._rate_hz = ring, rate_hz
        self._pieces: deque[_Piece] = deque()

    def set(
        self, cycles: Sequence[float] | Floats, frequencies_hz: Sequence[float] | Floats
    ) -> None:
        """Both are (targets,), as of the next sample."""
        pieces, now = self._pieces, self._ring.count
        if pieces and pieces[-1].start == now:
            pieces.pop()
        pieces.append(_Piece(now, np.array(cycles, float), np.array(frequencies_hz, float)))
        while len(pieces) > 1 and pieces[1].start <= now - self._ring.capacity:
            pieces.popleft()

    @property
    def is_known(self) -> bool:
        """Any thread may ask."""
        return bool(self._pieces)

    def clear(self) -> None:
        self._pieces.clear()

    def skip(self, n_samples: int) -> None:
        """So many samples were lost, and the ring has no room for them."""
        if state := self.state():
            cycles, frequencies_hz = state
            self.set(cycles + frequencies_hz * n_samples / self._rate_hz, frequencies_hz)

    def state(self) -> tuple[Floats, Floats] | None:
        """The cycles and the frequencies as of the next sample, or None while unknown."""
        if not self._pieces:
            return None
        start, cycles, frequencies_hz = self._pieces[-1]
        return cycles + frequencies_hz * (self._ring.count - start) / self._rate_hz, frequencies_hz

    def latest(self, n_samples: int) -> Floats | None:
        """The cycles of the latest (targets, samples), or None while unknown."""
        if not self._pieces:
            return None
        first, end = self._ring.count - n_samples, self._ring.count
        found = np.empty((len(self._pieces[0].cycles), n_samples))
        for piece in reversed(self._pieces):
            start = first if piece is self._pieces[0] else max(piece.start, first)
            elapsed_s = np.arange(start - piece.start, end - piece.start) / self._rate_hz
            found[:, start - first : end - first] = (
                piece.cycles[:, np.newaxis] + piece.frequencies_hz[:, np.newaxis] * elapsed_s
            )
            if (end := start) == first:
                break
        return found
