"""Plays EEG with the arrival times of real amplifiers, a clock that is off, and lost packets.

The files hold only when each sample arrived. When it was recorded is taken to be a parabola under
those times, so the delays are real, and the amplifier's clock is simulated.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from bcid.common.arrays import Floats
from bcid.ports import Chunk, Layout, Source
from benchmarks.datasets import DEFAULT_FOLDER

FILES = {"openbci": "openbci/gui-v4.txt", "muse": "muse/ssvep.csv", "xdf": "xdf/cyton-led.xdf"}
_MUSE_PACKET = 12  # samples, whose stamps count back from the packet's arrival
_WANDER_PERIOD_S = 230.0
_STAMPS_FROM_S = 1.7e9

# The sender stamps each sample as it arrives, as in these files, or by counting, or not at all.
Stamps = Literal["arrival", "count"] | None


@dataclass(frozen=True)
class Pattern:
    rate_hz: float  # as declared
    delays_s: Floats  # (samples,), from recording to arrival. They repeat.
    packet: int = 1  # samples that are lost together


def real_pattern(name: str, folder: Path = DEFAULT_FOLDER) -> Pattern:
    """One of `FILES`: a Cyton's steady stream, a Muse's packets, or a Cyton's 0.5-s bursts."""
    path = folder / "formats" / FILES[name]
    if name == "openbci":
        return Pattern(250, _delays_s(np.loadtxt(path, float, "%", ",", usecols=-1) / 1000, 250))
    if name == "xdf":
        import pyxdf

        streams, _ = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)
        return Pattern(250, _delays_s(max((s["time_stamps"] for s in streams), key=len), 250))
    stamps_s = np.loadtxt(path, delimiter=",", skiprows=1, usecols=0)
    arrived_s = np.repeat(stamps_s[_MUSE_PACKET - 1 :: _MUSE_PACKET], _MUSE_PACKET)
    return Pattern(256, _delays_s(arrived_s, 256), _MUSE_PACKET)


def _delays_s(arrived_s: Floats, rate_hz: int) -> Floats:
    arrived_s = np.maximum.accumulate(arrived_s - arrived_s[0])
    starts = np.flatnonzero(np.diff(arrived_s) > 1.5 / rate_hz) + 1
    arrived_s = arrived_s[starts[2] : starts[-1]]  # whole bursts, so that they can repeat
    samples = np.arange(len(arrived_s))
    lags_s = arrived_s - samples / rate_hz
    seconds = lags_s[: len(lags_s) // rate_hz * rate_hz].reshape(-1, rate_hz)
    least = seconds.argmin(axis=1) + rate_hz * np.arange(len(seconds))
    delays_s: Floats = lags_s - np.polyval(np.polyfit(least, lags_s[least], 2), samples)
    return delays_s - float(delays_s.min())


class ArrivingSource(Source):
    """Reads as the LSL driver does: until the wanted samples have arrived, or the time is up."""

    real = False

    def __init__(
        self,
        pattern: Pattern,
        labels: tuple[str, ...],
        eeg_at: Callable[[Floats], Floats],
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
        *,
        clock_error: float = 0.005,
        wander_s: float = 0.0,
        loss: float = 0.01,
        counts_loss: bool = True,
        stamps: Stamps = "arrival",
        longest_s: float = 700.0,
        seed: int = 0,
    ) -> None:
        """`eeg_at` gives (channels, samples) for the times (samples,) on `clock` of recording.

        The amplifier is fast by the share `clock_error`, and swings by `wander_s` about that.
        """
        self._pattern, self._labels, self._eeg_at = pattern, labels, eeg_at
        self._clock, self._sleep, self._random = clock, sleep, np.random.default_rng(seed)
        self._clock_error, self._wander_s, self._longest_s = clock_error, wander_s, longest_s
        self._loss, self._counts_loss = loss, counts_loss
        self._stamps = stamps

    def open(self) -> Layout:
        pattern, random = self._pattern, self._random
        n_packets = int(self._longest_s * pattern.rate_hz / pattern.packet)
        kept = np.flatnonzero(np.repeat(random.random(n_packets) >= self._loss, pattern.packet))
        first = pattern.packet * random.integers(len(pattern.delays_s) // pattern.packet)
        since_s = kept / pattern.rate_hz / (1 + self._clock_error)
        wander_s = self._wander_s * np.sin(2 * np.pi * since_s / _WANDER_PERIOD_S)
        self._recorded_s = self._clock() + since_s + wander_s
        delays_s = pattern.delays_s.take(first + kept, mode="wrap") / (1 + self._clock_error)
        self._arrived_s = np.maximum.accumulate(self._recorded_s + delays_s)
        self._lost_before = (np.diff(kept, prepend=kept[0] - 1) - 1) * self._counts_loss
        self._stamps_s = {"arrival": self._arrived_s, "count": kept / pattern.rate_hz}
        self._given, self._read_s = 0, self._clock()
        return Layout(pattern.rate_hz, self._labels)

    def read(self, timeout_s: float, wanted: int = 1) -> Chunk | None:
        if self._given + wanted > len(self._arrived_s):
            raise EOFError
        due_s = float(self._arrived_s[self._given + wanted - 1]) + 1e-6
        began_s = self._clock()
        if due_s > began_s:  # the driver does not look before the samples could be due
            due_s = max(due_s, self._read_s + wanted / self._pattern.rate_hz)
            self._sleep(min(due_s - began_s, timeout_s))
        taken = slice(self._given, int(np.searchsorted(self._arrived_s, self._clock())))
        if taken.stop == self._given:
            return None
        self._given, self._read_s, lost = taken.stop, began_s, self._lost_before[taken]
        gaps = tuple((int(index), int(lost[index])) for index in np.flatnonzero(lost))
        stamps_s = _STAMPS_FROM_S + self._stamps_s[self._stamps][taken] if self._stamps else None
        return Chunk(self._eeg_at(self._recorded_s[taken]), stamps_s, gaps)

    def close(self) -> None:
        pass
