"""What the lights really did, from an Uno's pins or a page's pixels, and a claim's error on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bcid.common.arrays import Floats
from bcid.ports import LightPhases
from tests.web.stimulus import light

_STEEP = 0.5  # nearer to a sinusoid's peaks, a pixel's 256 levels say little of its phase


@dataclass(frozen=True)
class Light:
    """One light's true phase at some moments. Both arrays are (moments,)."""

    frequency_hz: float
    times_s: Floats
    cycles: Floats

    @classmethod
    def of_pin(cls, uno: Any, led: int, frequency_hz: float, power_up_s: float = 0.0) -> "Light":
        starts_s = power_up_s + uno.flashes(led)[:, 0]
        return cls(frequency_hz, starts_s, np.zeros(len(starts_s)))

    @classmethod
    def of_pixels(cls, times_s: Floats, levels: Floats, frequency_hz: float) -> "Light":
        """From each video frame's level. The next frame tells a rising flank from a falling one."""
        sines, gaps_s = 2 * light(levels) - 1, np.diff(times_s)
        rising = np.arcsin(sines[:-1]) / (2 * np.pi)
        both = np.stack([rising, 0.5 - rising])
        misses = np.abs(np.sin(2 * np.pi * (both + frequency_hz * gaps_s)) - sines[1:])
        cycles = np.where(misses[0] < misses[1], *both)
        is_clear = (np.abs(sines[:-1]) < _STEEP) & (gaps_s < 1.5 * np.median(gaps_s))
        is_clear &= levels[1:] > 0  # it may have gone dark
        return cls(frequency_hz, times_s[:-1][is_clear], cycles[is_clear])

    def errors_s(self, claimed_cycles: Floats) -> Floats:
        """How early the claim is at each moment, apart from a constant. NaN stays NaN."""
        turns = np.exp(2j * np.pi * (claimed_cycles - self.cycles))
        if np.isnan(turns).all():
            return np.full(len(turns), np.nan)
        errors: Floats = np.angle(turns * np.nanmean(turns).conj()) / (2 * np.pi)
        return errors / self.frequency_hz

    def as_reported(self, reports: Sequence[LightPhases], place: int) -> Floats:
        """The phase at each moment, by the last of a frame's reports before it."""
        rows = np.array([(r.at_s, r.cycles[place], r.frequencies_hz[place]) for r in reports])
        at_s, cycles, hz = rows[np.argsort(rows[:, 0], kind="stable")].T
        last = np.searchsorted(at_s, self.times_s) - 1
        claimed = cycles[last] + hz[last] * (self.times_s - at_s[last])
        return np.where((last >= 0) & (hz[last] > 0), claimed, np.nan)

    def as_sampled(self, times_s: Floats, cycles: Floats) -> Floats:
        """The phase at each moment, from that at the EEG samples on either side, if both came."""
        before = np.clip(np.searchsorted(times_s, self.times_s) - 1, 0, len(times_s) - 2)
        gaps_s = np.diff(times_s)
        shares = (self.times_s - times_s[before]) / gaps_s[before]
        claimed = cycles[before] + shares * ((np.diff(cycles)[before] + 0.5) % 1 - 0.5)
        is_between = (shares >= 0) & (shares <= 1) & (gaps_s[before] < 1.5 * np.median(gaps_s))
        return np.where(is_between, claimed, np.nan)
