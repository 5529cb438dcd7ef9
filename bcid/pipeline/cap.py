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
_FLAT_BRIEFLY = 2.8  # low-band over high-band power; white noise gives 1, and EEG 3 to 50
_FLAT_PLAINLY = 1.6  # electrodes far apart have little in common even on the head
_FLAT_STEADILY = 1.25
_STEADY_CHECKS = 16
_USUAL_CHECKS = 120  # half a minute
_CHECKS_TO_COMPARE = 8  # an amplifier takes a moment to settle
_CHECKS_TO_WARN = 24
_JUMP = 10.0  # in power
_COLLAPSE = 4.0  # of the slope
_UNRELATED = 0.2  # mean absolute correlation between channels
_RELATED = 0.5
_FALLING_APART = 2.5
_STRONG_MAINS = 25.0  # its power over all else


class _Look(NamedTuple):
    """One span's spectrum, in a few figures."""

    mains_share: float  # its power over all else
    log_mains: float  # its power, in any unit
    slope: float
    shared: float  # the mean absolute correlation between channels; 1 for a single channel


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
        self._latest: deque[_Look] = deque(maxlen=_STEADY_CHECKS)
        self._worn: deque[_Look] = deque(maxlen=_USUAL_CHECKS)

    @property
    def has_strong_mains(self) -> bool:
        """Whether the cap, while worn, has given it for some seconds."""
        if len(self._worn) < _CHECKS_TO_WARN:
            return False
        usual = _usual(list(self._worn)[-_CHECKS_TO_WARN:])
        return usual.mains_share > (1 if usual.slope < _FLAT_PLAINLY else _STRONG_MAINS)

    def is_off(self, eeg: Floats) -> bool:
        """Take the latest (channels, `span_samples`), which are finite and not flat."""
        if eeg.shape[1] < self.span_samples or not self._below_low_pass.any():
            return False
        # Under the taper, or part of a cycle of strong hum would pass for slow EEG.
        eeg = eeg - (eeg @ self._taper / self._taper.sum())[:, np.newaxis]
        peaks = np.abs(eeg).max(axis=1, keepdims=True)
        spectra = segment_spectra(eeg / peaks, self._taper, [0], self.span_samples, centre=False)[0]
        power = spectra.real**2 + spectra.imag**2 + 1e-30
        log_mains = np.log(power[:, self._mains].sum(axis=1) + 1e-30) + 2 * np.log(peaks[:, 0])
        power = (power / power[:, self._rest].sum(axis=1, keepdims=True)).mean(axis=0)
        # A response at a target is a sign of life too, wherever it lies.
        alive = max(power[self._low].mean(), power[self._targets].max() / 3)
        look = _Look(
            float(power[self._mains].sum()),
            float(log_mains.mean()),
            float(alive / power[self._high].mean()),
            _shared(spectra[:, self._rest]),
        )
        self._latest.append(look)
        if look.mains_share > 1:
            # A low-pass filter can pass for EEG's slope, so look below its usual corner too.
            lower_slope = min(look.slope, alive / np.median(power[self._below_low_pass]))
            if lower_slope < _FLAT_BRIEFLY and (self._has_changed(look) or self._is_noise(look)):
                return True
        self._worn.append(look)
        return False

    def _has_changed(self, look: _Look) -> bool:
        if len(self._worn) < _CHECKS_TO_COMPARE:
            return False
        usual = _usual(self._worn)
        if usual.shared > _RELATED and look.shared < usual.shared / _FALLING_APART:
            return True
        # Muscle noise flattens EEG for a moment too, but leaves the hum as it was.
        rise = look.log_mains - usual.log_mains
        is_flat, took_over = (
            look.slope < _FLAT_PLAINLY,
            look.mains_share > _JUMP * usual.mains_share,
        )
        if rise > np.log(_JUMP) and (is_flat or took_over):
            return True
        if abs(rise) > np.log(_JUMP) and look.slope < min(_FLAT_BRIEFLY, usual.slope / _COLLAPSE):
            return True
        return usual.slope > _FLAT_BRIEFLY > look.slope and self._stays_flat()

    def _is_noise(self, look: _Look) -> bool:
        """Needs no EEG to compare with, so it also finds a cap that was never on."""
        if look.shared >= _UNRELATED:
            return False
        far_apart = len(self._worn) >= _CHECKS_TO_COMPARE and _usual(self._worn).shared < _RELATED
        return (look.slope < _FLAT_PLAINLY and not far_apart) or self._stays_flat()

    def _stays_flat(self) -> bool:
        log_slopes = np.log([look.slope for look in self._latest])
        return bool(len(log_slopes) > 3 and log_slopes.mean() < np.log(_FLAT_STEADILY))


def _usual(looks: Iterable[_Look]) -> _Look:
    return _Look(*map(median, zip(*looks, strict=True)))


def _shared(spectra: Complexes) -> float:
    """The mean absolute correlation between the channels of (channels, bins)."""
    n_channels = len(spectra)
    if n_channels < 2:
        return 1.0
    unit = spectra / (np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-300)
    return float(np.abs((unit @ unit.conj().T).real).sum() / n_channels - 1) / (n_channels - 1)
