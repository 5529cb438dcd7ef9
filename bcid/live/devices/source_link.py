"""Reads the source, and notes when each chunk arrived."""

import queue
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from bcid.control.safety import Safety
from bcid.errors import DeviceError
from bcid.live.devices.links import Clock, Link
from bcid.live.status.faults import Faults
from bcid.ports import Chunk, Layout, Source

READ_S = 0.065
# A read that ends as samples arrive, and not at its time-out, tells when they were recorded.
_MOST_WANTED_S = 0.048
_REOPEN_AFTER_S = 4.0
_FIRST_CHUNK_S = 15.0  # Bluetooth boards start slowly
_EMPTY_READS = 10  # so that a stall of our own does not pass for the source's silence


@dataclass(frozen=True)
class Arrival:
    chunk: Chunk
    at_s: float


class Ended:
    """A recording has played to its end."""


News = Layout | Arrival | Ended


class SourceLink(Link):
    def __init__(
        self,
        source: Source,
        deliver: Callable[[News], None],
        samples_wanted: Callable[[int], int],
        safety: Safety,
        faults: Faults,
        clock: Clock,
        read_s: float = READ_S,
    ) -> None:
        """`samples_wanted` takes the count delivered so far, and gives those still needed for the
        next decision. Reading no more than that wakes the daemon seldom, and yet without delay."""
        super().__init__("source", source, faults, clock)
        self._source, self._deliver, self._samples_wanted = source, deliver, samples_wanted
        self._safety, self._read_s = safety, read_s
        self._layout = Layout(0.0, ())
        self._held: News | None = None
        self._delivered = self._empty_reads = self._n_channels = 0
        self._reopen_s = 0.0

    def _open(self) -> None:
        self._layout = self._source.open()

    def _take_over(self, predecessor: Self) -> None:
        super()._take_over(predecessor)
        self._layout = predecessor._layout

    def _begin(self) -> None:
        self._held, self._n_channels = self._layout, len(self._layout.labels)
        self._empty_reads, self._reopen_s = 0, self._clock() + _FIRST_CHUNK_S

    def _serve(self) -> float:
        self._held = self._held or self._read()
        if self._held is None:
            return 0.0
        try:
            self._deliver(self._held)
        except queue.Full:
            return READ_S
        news, self._held = self._held, None
        return 60.0 if isinstance(news, Ended) else 0.0

    def _read(self) -> News | None:
        most = max(round(_MOST_WANTED_S * self._layout.rate_hz), 1)
        try:
            chunk = self._source.read(
                self._read_s, min(self._samples_wanted(self._delivered), most)
            )
        except EOFError:
            return Ended()
        now_s = self._clock()
        if chunk is not None and (chunk.eeg.ndim != 2 or len(chunk.eeg) != self._n_channels):
            raise DeviceError(
                f"The source driver's EEG does not have the {self._n_channels} rows of its layout.",
                "It must give an array of (channels, samples).",
            )
        if chunk is not None and chunk.eeg.shape[1]:
            self._delivered += chunk.eeg.shape[1]
            self._empty_reads, self._reopen_s = 0, now_s + _REOPEN_AFTER_S
            return Arrival(chunk, now_s)
        self._empty_reads += 1
        if now_s > self._reopen_s and self._empty_reads > _EMPTY_READS:
            self._disconnect()  # libraries raise nothing when a sender dies
        return None

    def _let_go(self) -> None:
        self._safety.eeg_lost()
