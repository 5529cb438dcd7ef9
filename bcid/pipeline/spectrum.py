"""Spectra by Welch's method (Welch 1967). NumPy only, as SciPy would slow the daemon's start."""

from collections.abc import Iterable

import numpy as np

from bcid.common.arrays import Complexes, Floats


def segment_spectra(
    eeg: Floats, taper: Floats, starts: Iterable[int], n_fft: int, centre: bool = True
) -> Complexes:
    """(channels, samples) to (segments, channels, bins). `centre` removes each segment's mean."""
    segments = np.stack([eeg[:, start : start + len(taper)] for start in starts])
    if centre:
        segments = segments - segments.mean(axis=2, keepdims=True)
    return np.fft.rfft(segments * taper, n_fft)


def power_spectrum(
    eeg: Floats, rate_hz: float, length: int, hop: int, padding: int = 1
) -> tuple[Floats, Floats]:
    """The bins in Hz, and the power (channels, bins) up to a constant factor.

    Segments of `length` samples, `hop` apart, are counted back from the newest sample.
    """
    starts, n_fft = range(eeg.shape[1] - length, -1, -hop), padding * length
    spectra = segment_spectra(eeg, np.hanning(length), starts, n_fft)
    return np.fft.rfftfreq(n_fft, 1 / rate_hz), np.square(np.abs(spectra)).mean(axis=0)


def prominence(off_hz: Floats, power: Floats, peak_hz: float, floor_hz: float) -> float:
    """A peak's power over the median around it, in the median channel. 0 beyond Nyquist.

    `off_hz` is each bin's distance from the peak. The other two are half-widths.
    """
    peak, around = power[:, np.abs(off_hz) <= peak_hz], power[:, np.abs(off_hz) < floor_hz]
    if not peak.size:
        return 0.0
    return float(np.median(peak.max(axis=1) / (np.median(around, axis=1) + np.finfo(float).tiny)))
