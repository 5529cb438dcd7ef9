"""Signal processing that several decoders share."""

import numpy as np

from bcid.arrays import Floats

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


class ZeroPhaseBandPass:
    """A Butterworth band-pass run forwards and backwards over a window."""

    def __init__(self, low_hz: float, high_hz: float, rate_hz: float, order: int = 4) -> None:
        from scipy.signal import butter, sosfilt, sosfilt_zi

        high_hz = min(high_hz, 0.49 * rate_hz)
        self._sos = butter(order, [low_hz, high_hz], "bandpass", fs=rate_hz, output="sos")
        self._steady = sosfilt_zi(self._sos)[:, np.newaxis, :]
        self._filter = sosfilt
        # scipy's padding at 256 Hz, as a time, so that every rate behaves alike.
        self._pad = round(3 * (2 * order + 1) * rate_hz / 256)

    def __call__(self, eeg: Floats) -> Floats:
        """(channels, samples) in and out. Equals `sosfiltfilt`, less its set-up on every call."""
        pad = min(self._pad, eeg.shape[1] - 1)
        before = 2 * eeg[:, :1] - eeg[:, pad:0:-1]
        after = 2 * eeg[:, -1:] - eeg[:, -2 : -pad - 2 : -1]
        signal = np.concatenate([before, eeg, after], axis=1)
        for _ in range(2):
            signal = self._filter(self._sos, signal, zi=self._steady * signal[:, :1])[0][:, ::-1]
        return signal[:, pad:-pad]
