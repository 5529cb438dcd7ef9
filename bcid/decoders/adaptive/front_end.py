"""Removes drift and mains, and brings any sampling rate down to about 256 Hz."""

import numpy as np

from bcid.common.arrays import Floats
from bcid.decoders.base import Setup

_LOWEST_RATE_HZ = 240.0
_HIGH_PASS_HZ = 3.0
_NOTCH_WIDTH_HZ = 2.0
_MEMORY_S = 1.0  # by when the filters' responses have died away
_TAPS_PER_OUTPUT = 12


class FrontEnd:
    """One causal filter, applied as a matrix product: quicker than recursion on short blocks."""

    def __init__(self, setup: Setup) -> None:
        needed_hz = max(_LOWEST_RATE_HZ, 3 * max(setup.frequencies_hz))
        self._factor = max(1, int(setup.rate_hz / needed_hz))
        self.rate_hz = setup.rate_hz / self._factor
        self._response = _impulse_response(setup, self._factor)
        self._matrix = np.empty((0, 0))
        self.restart()

    def restart(self) -> None:
        self._past: Floats | None = None

    def __call__(self, eeg: Floats) -> Floats:
        """(channels, samples) in; (channels, samples at `rate_hz`) out."""
        taps = len(self._response)
        if self._past is None:
            self._past = np.repeat(eeg[:, :1], taps - 1, axis=1)
        signal = np.concatenate([self._past, eeg], axis=1)
        n_out = (signal.shape[1] - taps) // self._factor + 1
        self._past = signal[:, n_out * self._factor :]
        span = taps + (n_out - 1) * self._factor
        if n_out > self._matrix.shape[1]:
            self._matrix = np.zeros((span, n_out))
            for column in range(n_out):
                self._matrix[column * self._factor :, column][:taps] = self._response[::-1]
        # With the offset gone first, a large one costs no precision.
        filtered: Floats = (signal[:, :span] - signal[:, :1]) @ self._matrix[:span, :n_out]
        return filtered


def _impulse_response(setup: Setup, factor: int) -> Floats:
    taps = round(_MEMORY_S * setup.rate_hz)
    hz = np.fft.rfftfreq(8 * taps, 1 / setup.rate_hz)
    delay = np.exp(-2j * np.pi * hz / setup.rate_hz)

    def notch(centre_hz: float) -> Floats:
        zero = np.exp(2j * np.pi * centre_hz / setup.rate_hz)
        pole = zero * np.exp(-np.pi * _NOTCH_WIDTH_HZ / setup.rate_hz)
        return (  # type: ignore[no-any-return]
            (1 - zero * delay) * (1 - delay / zero) / (1 - pole * delay) / (1 - pole.conj() * delay)
        )

    corner_hz = min(_HIGH_PASS_HZ, 0.75 * min(setup.frequencies_hz))
    s = (1 - delay) / (1 + delay + 1e-12) / np.tan(np.pi * corner_hz / setup.rate_hz)
    gain = s**2 / (s**2 + np.sqrt(2) * s + 1)
    for mains_hz in (setup.mains_hz, 2 * setup.mains_hz):
        if mains_hz < setup.rate_hz / 2:
            gain = gain * notch(mains_hz)
    response = np.fft.irfft(gain)[:taps]
    response -= response.mean()
    if factor > 1:
        times = np.arange(_TAPS_PER_OUTPUT * factor + 1) / factor - _TAPS_PER_OUTPUT / 2
        response = np.convolve(response, np.sinc(times) * np.hamming(len(times)) / factor)
    return response
