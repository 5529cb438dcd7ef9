"""Notices when the electrodes have left the head, and only mains and white noise remain."""

from collections import deque

import numpy as np

from bcid.common.arrays import Complexes, Floats
from bcid.decoders.base import Setup

SPAN_S = 0.75
_LINE_HALF_WIDTH_HZ = 5.0  # of the taper's main lobe
_FLAT_BRIEFLY = 2.8  # low-band over high-band power; white noise gives 1, and EEG 3 to 50
_FLAT_PLAINLY = 1.6  # electrodes far apart have little in common even on the head
_FLAT_STEADILY = 1.25
_STEADY_CHECKS = 16
_MAINS_JUMP = 10.0
_UNRELATED = 0.2  # mean absolute correlation between channels


class CapWatch:
    """Muscle noise can flatten real EEG for a moment, and real EEG can have strong mains. So the
    cap counts as off only where mains dominates a flat spectrum, and a third sign agrees: the mains
    has just jumped, the channels have nothing else in common, or the flatness lasts."""

    def __init__(self, setup: Setup) -> None:
        self.span_samples = round(SPAN_S * setup.rate_hz)
        self._taper = np.kaiser(self.span_samples, 10)
        bins_hz = np.fft.rfftfreq(self.span_samples, 1 / setup.rate_hz)
        off_mains_hz = np.abs(bins_hz[:, np.newaxis] - np.array([50, 60, 100, 120])).min(axis=1)
        self._mains = off_mains_hz <= _LINE_HALF_WIDTH_HZ
        self._low = (bins_hz > 1) & (bins_hz <= 14)
        self._high = ~self._mains & (bins_hz >= 25) & (bins_hz <= 90)
        self._below_low_pass = self._high & (bins_hz <= 35)
        self._rest = ~self._mains & (bins_hz > 1) & (bins_hz <= 90)
        self._targets = [int(np.abs(bins_hz - hz).argmin()) for hz in setup.frequencies_hz]
        self._log_slopes: deque[float] = deque(maxlen=_STEADY_CHECKS)
        self._mains_shares: deque[float] = deque(maxlen=_STEADY_CHECKS)  # while the cap was on

    def is_off(self, eeg: Floats) -> bool:
        """Take the latest (channels, `span_samples`), which are finite and not flat."""
        if eeg.shape[1] < self.span_samples or not self._below_low_pass.any():
            return False
        eeg = eeg - eeg.mean(axis=1, keepdims=True)
        spectra = np.fft.rfft(eeg * self._taper / np.abs(eeg).max(axis=1, keepdims=True))
        power = spectra.real**2 + spectra.imag**2 + 1e-30
        power = (power / power[:, self._rest].sum(axis=1, keepdims=True)).mean(axis=0)
        mains_share = float(power[self._mains].sum())
        # A response at a target is a sign of life too, wherever it lies.
        alive = max(power[self._low].mean(), power[self._targets].max() / 3)
        slope = float(alive / power[self._high].mean())
        self._log_slopes.append(np.log(slope))
        if mains_share > 1:
            # A low-pass filter can pass for EEG's slope, so look below its usual corner too.
            lower_slope = min(slope, alive / np.median(power[self._below_low_pass]))
            jumped = mains_share > _MAINS_JUMP * np.median(self._mains_shares or [np.inf])
            lasts = len(self._log_slopes) > 3 and np.mean(self._log_slopes) < np.log(_FLAT_STEADILY)
            if (
                (jumped and lower_slope < _FLAT_BRIEFLY)
                or (lasts and slope < _FLAT_BRIEFLY)
                or (slope < _FLAT_PLAINLY and _unrelated(spectra[:, self._rest]))
            ):
                return True
        self._mains_shares.append(mains_share)
        return False


def _unrelated(spectra: Complexes) -> bool:
    """Whether the channels of (channels, bins) share next to nothing."""
    n_channels = len(spectra)
    unit = spectra / (np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-300)
    shared = np.abs((unit @ unit.conj().T).real).sum() - n_channels
    return bool(n_channels > 1 and shared < _UNRELATED * n_channels * (n_channels - 1))
