"""A made-up response to the light in view, added to real EEG that was recorded with no flicker."""

import numpy as np
from scipy.signal import lfilter

from bcid.common.arrays import Complexes, Floats
from benchmarks.drive.sight import Flicker
from benchmarks.drive.splicing import Splicer

_ORDERS = np.array([1, 2])
_HARMONIC_GAINS = np.array([1.0, 0.4])
_RISE_S = 0.12
_FADED = 1e-6
_WANDER_HZ = (0.02, 0.4)
_N_WANDER_WAVES = 12
_WANDER = 0.3  # the standard deviation of the log amplitude, and of the phase in radians


class Planter:
    """The response rises and fades with a lag, and its size and phase wander a little."""

    def __init__(
        self, rest: Splicer, pattern_uv: Floats, rate_hz: float, rng: np.random.Generator
    ) -> None:
        """`pattern_uv` is the fundamental's amplitude on each channel."""
        self._rest, self._pattern_uv, self._rate_hz = rest, pattern_uv, rate_hz
        self._gains = _HARMONIC_GAINS * np.exp(2j * np.pi * rng.random(len(_ORDERS)))
        self._wander_hz = rng.uniform(*_WANDER_HZ, (2, _N_WANDER_WAVES, 1))
        self._wander_cycles = rng.random(self._wander_hz.shape)
        self._states: dict[float, Complexes] = {}  # of the lag, for each frequency still answered
        self._count = 0

    def eeg(self, flicker: Flicker) -> Floats:
        times_s = (self._count + np.arange(len(flicker))) / self._rate_hz
        self._count += len(flicker)
        lines = np.zeros((len(_ORDERS), len(flicker)), complex)
        for frequency_hz in sorted({*self._states, *flicker.frequencies_hz.tolist()} - {0}):
            lines += self._answer(frequency_hz, flicker, times_s)
        waves = np.sin(2 * np.pi * (self._wander_hz * times_s + self._wander_cycles))
        size, phase_rad = _WANDER * np.sqrt(2 / _N_WANDER_WAVES) * waves.sum(axis=1)
        response = (self._gains @ lines * np.exp(size + 1j * phase_rad)).real
        rest = self._rest.eeg(Flicker.steady(0, 0, len(flicker), self._rate_hz))
        return rest + np.outer(self._pattern_uv, response)

    def reuse(self) -> float:
        return self._rest.reuse()

    def _answer(self, frequency_hz: float, flicker: Flicker, times_s: Floats) -> Complexes:
        """(harmonics, samples)"""
        carriers = np.exp(2j * np.pi * np.outer(_ORDERS, frequency_hz * times_s))
        light = np.exp(2j * np.pi * np.outer(_ORDERS, flicker.phases_cycles))
        drive = (flicker.frequencies_hz == frequency_hz) * light / carriers
        kept = np.exp(-1 / (_RISE_S * self._rate_hz))
        state = self._states.pop(frequency_hz, np.zeros((len(_ORDERS), 1), complex))
        lagged, state = lfilter([1 - kept], [1, -kept], drive, zi=state)
        if np.abs(state).max() > _FADED:
            self._states[frequency_hz] = state
        is_sampled = _ORDERS * frequency_hz < self._rate_hz / 2
        lines: Complexes = lagged * carriers * is_sampled[:, np.newaxis]
        return lines
