"""Notices when the electrodes have left the head, and only mains and white noise remain."""

from collections import deque
from collections.abc import Iterable
from statistics import median
from typing import NamedTuple

import numpy as np

from bcid.common.arrays import Complexes, Floats
from bcid.decoders.base import Setup
from bcid.pipeline.spectrum import segment_spectra

SPAN_S = 0.75
_LINE_HALF_WIDTH_HZ = 5.0  # of the taper's main lobe
_LOW_SLOPE = 2.8  # white noise gives 1, and EEG 3 to 50
_VERY_LOW_SLOPE = 1.6  # electrodes far apart have little in common even on the head
_LOW_MEAN_SLOPE = 1.25
_MEAN_SLOPE_CHECKS = 16
_BASELINE_CHECKS = 120  # half a minute
_CHECKS_TO_COMPARE = 8  # an amplifier takes a moment to settle
_CHECKS_TO_WARN = 24
_MAINS_CHANGE = 10.0  # in power
_SLOPE_DROP = 4.0
_UNCORRELATED = 0.2  # of the mean absolute correlation between channels
_CORRELATED = 0.5
_CORRELATION_DROP = 2.5
_STRONG_MAINS = 25.0  # its power over all else


class _Features(NamedTuple):
    """One span's spectrum, in a few figures."""

    mains_share: float  # its power over all else
    log_mains: float  # its power, in any unit
    slope: float  # low-band over high-band power
    correlation: float  # mean absolute, between channels. 1 for a single channel.


class CapWatch:
    """A dry or cheap amplifier gives strong mains over a flat spectrum even on the head. So that
    counts as a cap that is off only where the signal has changed to it from this run's own EEG, or
    where the channels have nothing but the mains in common."""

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
        self._latest: deque[_Features] = deque(maxlen=_MEAN_SLOPE_CHECKS)
        self._worn: deque[_Features] = deque(maxlen=_BASELINE_CHECKS)

    @property
    def has_strong_mains(self) -> bool:
        """Whether the cap, while worn, has given it for some seconds."""
        if len(self._worn) < _CHECKS_TO_WARN:
            return False
        baseline = _median(list(self._worn)[-_CHECKS_TO_WARN:])
        return baseline.mains_share > (1 if baseline.slope < _VERY_LOW_SLOPE else _STRONG_MAINS)

    def is_off(self, eeg: Floats) -> bool:
        """Take the latest (channels, `span_samples`), which are finite and not flat."""
        if eeg.shape[1] < self.span_samples or not self._below_low_pass.any():
            return False
        # The mean is weighted by the taper, or part of a cycle of hum would pass for slow EEG.
        eeg = eeg - (eeg @ self._taper / self._taper.sum())[:, np.newaxis]
        peaks = np.abs(eeg).max(axis=1, keepdims=True)
        spectra = segment_spectra(eeg / peaks, self._taper, [0], self.span_samples, centre=False)[0]
        power = spectra.real**2 + spectra.imag**2 + 1e-30
        log_mains = np.log(power[:, self._mains].sum(axis=1) + 1e-30) + 2 * np.log(peaks[:, 0])
        power = (power / power[:, self._rest].sum(axis=1, keepdims=True)).mean(axis=0)
        # A response at a target also shows that the cap is on, even above the low band.
        signal_power = max(power[self._low].mean(), power[self._targets].max() / 3)
        now = _Features(
            float(power[self._mains].sum()),
            float(log_mains.mean()),
            float(signal_power / power[self._high].mean()),
            _mean_correlation(spectra[:, self._rest]),
        )
        self._latest.append(now)
        if now.mains_share > 1:
            # A low-pass filter can pass for EEG's slope, so look below its usual corner too.
            lower_slope = min(now.slope, signal_power / np.median(power[self._below_low_pass]))
            if lower_slope < _LOW_SLOPE and (self._has_changed(now) or self._is_noise(now)):
                return True
        self._worn.append(now)
        return False

    def _has_changed(self, now: _Features) -> bool:
        if len(self._worn) < _CHECKS_TO_COMPARE:
            return False
        baseline = _median(self._worn)
        has_decorrelated = now.correlation < baseline.correlation / _CORRELATION_DROP
        if baseline.correlation > _CORRELATED and has_decorrelated:
            return True
        # Muscle noise flattens EEG for a moment too, but leaves the hum as it was.
        rise = now.log_mains - baseline.log_mains
        mains_dominates = now.mains_share > _MAINS_CHANGE * baseline.mains_share
        if rise > np.log(_MAINS_CHANGE) and (now.slope < _VERY_LOW_SLOPE or mains_dominates):
            return True
        has_flattened = now.slope < min(_LOW_SLOPE, baseline.slope / _SLOPE_DROP)
        if abs(rise) > np.log(_MAINS_CHANGE) and has_flattened:
            return True
        return baseline.slope > _LOW_SLOPE > now.slope and self._stays_flat()

    def _is_noise(self, now: _Features) -> bool:
        """Needs no EEG to compare with, so it also finds a cap that was never on."""
        if now.correlation >= _UNCORRELATED:
            return False
        far_apart = (
            len(self._worn) >= _CHECKS_TO_COMPARE and _median(self._worn).correlation < _CORRELATED
        )
        return (now.slope < _VERY_LOW_SLOPE and not far_apart) or self._stays_flat()

    def _stays_flat(self) -> bool:
        log_slopes = np.log([past.slope for past in self._latest])
        return bool(len(log_slopes) > 3 and log_slopes.mean() < np.log(_LOW_MEAN_SLOPE))


def _median(history: Iterable[_Features]) -> _Features:
    return _Features(*map(median, zip(*history, strict=True)))


def _mean_correlation(spectra: Complexes) -> float:
    """The mean absolute correlation between the channels of (channels, bins)."""
    n_channels = len(spectra)
    if n_channels < 2:
        return 1.0
    unit = spectra / (np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-300)
    return float(np.abs((unit @ unit.conj().T).real).sum() / n_channels - 1) / (n_channels - 1)
