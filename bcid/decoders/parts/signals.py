"""Signal processing that several decoders share."""

import numpy as np

from bcid.common.arrays import Floats

_RANK_TOLERANCE = 1e-10  # of the largest variance; well above float32's rounding noise


def centred(eeg: Floats) -> Floats:
    """`eeg` (channels, samples) with no offset and unit mean power, whatever its unit was."""
    signal: Floats = eeg - eeg.mean(axis=1, keepdims=True)
    peak = np.abs(signal).max()
    if peak > 0:
        signal /= peak  # first, so that squaring cannot overflow
        signal /= np.sqrt(np.vdot(signal, signal) / signal.size)
    return signal


def whitened(eeg: Floats) -> Floats:
    """Uncorrelated unit-power rows (rank, samples) that span zero-mean (channels, samples)."""
    variances, axes = np.linalg.eigh(eeg @ eeg.T / eeg.shape[1])
    kept = variances > max(variances[-1], 0) * _RANK_TOLERANCE
    rows: Floats = (axes[:, kept] / np.sqrt(variances[kept])).T[::-1] @ eeg
    return rows


def sinusoids(frequencies_hz: Floats, rate_hz: float, n_samples: int) -> Floats:
    """The cosine and the sine of each frequency: (frequencies, 2, samples)."""
    phase = 2 * np.pi / rate_hz * np.outer(frequencies_hz, np.arange(n_samples))
    return np.stack([np.cos(phase), np.sin(phase)], axis=1)
