"""Zero-phase filtering of one window, as a weighting of its cosine transform.

The transform mirrors the window at both ends, so an offset or a drift makes no step there. It is
orthonormal, so powers and correlations come straight from the few coefficients inside the band.
"""

from collections.abc import Sequence

import numpy as np

from bcid.common.arrays import Complexes, Floats
from bcid.decoders.base import Setup
from bcid.decoders.parts.signals import sinusoids

_ORDER = 4
_LEAST_GAIN = 0.02  # the transform is cut off where the filter passes less
_NOTCH_HZ = 2.0  # either side of the mains


def _half_sample_shift(n_samples: int, n_coefficients: int) -> Complexes:
    shift: Complexes = np.exp(-0.5j * np.pi / n_samples * np.arange(n_coefficients))
    return shift


class CosineTransform:
    """The first coefficients of the orthonormal DCT-II, with the mean's set to zero."""

    def __init__(self, n_samples: int, n_coefficients: int) -> None:
        self._n_samples = n_samples
        self._twiddle = _half_sample_shift(n_samples, n_coefficients) * np.sqrt(2 / n_samples)
        self._twiddle[0] = 0

    def __call__(self, signals: Floats) -> Floats:
        """(..., samples) to (..., coefficients)."""
        spectrum = np.fft.rfft(signals, 2 * self._n_samples)[..., : len(self._twiddle)]
        coefficients: Floats = (spectrum * self._twiddle).real
        return coefficients


class InverseCosineTransform:
    """Spreads `n_samples` over the window's length, and so can resample it."""

    def __init__(self, n_samples: int, n_coefficients: int) -> None:
        self._n_samples = n_samples
        self._twiddle = _half_sample_shift(n_samples, n_coefficients).conj() * np.sqrt(
            2 * n_samples
        )

    def __call__(self, coefficients: Floats) -> Floats:
        """(..., coefficients) to (..., samples)."""
        return np.fft.irfft(coefficients * self._twiddle, 2 * self._n_samples)[
            ..., : self._n_samples
        ]


def _butterworth_gain(frequencies_hz: Floats, low_hz: float, high_hz: float) -> Floats:
    """The gain of a fourth-order Butterworth band-pass, run forwards and backwards."""
    inside = (frequencies_hz * (high_hz - low_hz)) ** (2 * _ORDER)
    gain: Floats = inside / (inside + (frequencies_hz**2 - low_hz * high_hz) ** (2 * _ORDER))
    return gain


def holding(band_hz: tuple[float, float], wanted_hz: Sequence[float]) -> tuple[float, float]:
    """`band_hz`, widened where it would hide one of `wanted_hz`."""
    return min(band_hz[0], *wanted_hz), max(band_hz[1], *wanted_hz)


def _hum_model(mains_hz: float, rate_hz: float, n_samples: int) -> tuple[Floats, Floats]:
    """Waves (4, samples) that follow the hum as it drifts, and the (samples, 4) that fits them."""
    steady = sinusoids(np.array([mains_hz]), rate_hz, n_samples)[0]
    hum = np.vstack([steady, steady * np.linspace(-1, 1, n_samples)])
    taper = np.sin(np.linspace(0, np.pi, n_samples))  # keeps slow EEG out of the fit
    return hum, np.linalg.pinv(hum * taper, rcond=0.05) * taper[:, np.newaxis]


class BandPass:
    """A Butterworth band-pass with a mains notch, which behaves alike at every rate."""

    def __init__(
        self, band_hz: tuple[float, float], setup: Setup, n_samples: int, margin: float = 0.2
    ) -> None:
        """The band is widened to hold every target.

        The corners lie a share `margin` outside it, so that its edges pass in full.
        """
        band_hz = holding(band_hz, setup.frequencies_hz)
        self.band_hz, self.rate_hz, self.n_samples = band_hz, setup.rate_hz, n_samples
        every_hz = np.arange(n_samples) * setup.rate_hz / (2 * n_samples)
        gain = _butterworth_gain(every_hz, band_hz[0] * (1 - margin), band_hz[1] * (1 + margin))
        self.n_coefficients = max(int(((every_hz < band_hz[1]) | (gain >= _LEAST_GAIN)).sum()), 2)
        self.frequencies_hz = every_hz[: self.n_coefficients]
        # A target beside the mains is a poor choice, but the notch must not hide it.
        clear = all(abs(f - setup.mains_hz) > 2 * _NOTCH_HZ for f in setup.frequencies_hz)
        self._notched_hz = setup.mains_hz if clear else np.inf
        notch = np.clip(np.abs(self.frequencies_hz - self._notched_hz) / _NOTCH_HZ - 1, 0, 1)
        self._gain = gain[: self.n_coefficients] * notch
        self.transform = CosineTransform(n_samples, self.n_coefficients)
        # Mirroring breaks the hum's phase and spreads it past the notch, so it is fitted first.
        hum, self._hum_fit = _hum_model(setup.mains_hz, setup.rate_hz, n_samples)
        self._hum = hum * (clear and setup.mains_hz < setup.rate_hz / 2)

    def passes(self, frequency_hz: float) -> bool:
        return (
            self.band_hz[0] <= frequency_hz <= self.band_hz[1]
            and frequency_hz < self.rate_hz / 2
            and abs(frequency_hz - self._notched_hz) > _NOTCH_HZ
        )

    def __call__(self, eeg: Floats) -> Floats:
        """(channels, samples) in any unit to (channels, coefficients) with a peak of 1."""
        signals = eeg - eeg[:, :1]
        coefficients = self.transform(signals - signals @ self._hum_fit @ self._hum) * self._gain
        peak = np.abs(coefficients).max()
        return coefficients / peak if peak > 0 else coefficients
