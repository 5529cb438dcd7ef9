"""The base of sources that have their samples at hand, and give them out in real time."""

import time
from abc import abstractmethod

from bcid.ports import Chunk, Context, Floats, Layout, Source

_LONGEST_CHUNK_S = 10.0


class PacedSource(Source):
    real = False

    def __init__(self, context: Context) -> None:
        self._clock = context.clock
        self._opened_s = self._clock()
        self._rate_hz = 0.0
        self._given = 0

    @abstractmethod
    def prepare(self) -> Layout: ...

    @abstractmethod
    def take(self, n_samples: int) -> Floats:
        """The next (channels, samples). Fewer at the end, and then `EOFError`."""

    def take_chunk(self, n_samples: int) -> Chunk:
        """What the next `n_samples` periods bring, with any gaps."""
        return Chunk(self.take(n_samples))

    def open(self) -> Layout:
        layout = self.prepare()
        self._opened_s, self._rate_hz, self._given = self._clock(), layout.rate_hz, 0
        return layout

    def read(self, timeout_s: float, wanted: int = 1) -> Chunk | None:
        due_s = self._opened_s + (self._given + wanted) / self._rate_hz
        wait_s = min(timeout_s, due_s - self._clock())
        if wait_s > 0:
            time.sleep(wait_s)
        ready = int((self._clock() - self._opened_s) * self._rate_hz + 1e-6) - self._given
        if ready < 1:
            return None
        chunk = self.take_chunk(min(ready, round(_LONGEST_CHUNK_S * self._rate_hz)))
        self._given += chunk.eeg.shape[1] + sum(lost for _, lost in chunk.gaps)
        return chunk

    def close(self) -> None:
        pass
