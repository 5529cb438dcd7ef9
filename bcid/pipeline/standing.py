"""Finds standing lines: narrow, steady peaks that an amplifier or a room adds to the EEG.

They serve the warnings and the scan. No decoder reads them.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bcid.common.arrays import Complexes, Floats
from bcid.pipeline.spectrum import segment_spectra

SHORTEST_S = 3.0
HARMONICS = (1, 2, 3, 4)
_MEETS_HZ = 0.5
_BIN_HZ = 0.125
_BINS_HZ = np.arange(0, 125, _BIN_HZ)
_SEGMENT_S = 4.0  # a drifting line stays in one bin for about so long
_MOST_CHANNELS = 16
_LOWEST_HZ, _HIGHEST_EEG_HZ = 4.5, 45.0
_USABLE_BAND = 0.47  # of the sampling rate
_PEAK_BINS, _FLOOR_BINS = 4, 20  # to each side: of a line's main lobe, and of the noise floor
_MAINS_HZ = np.array([50, 60, 100, 120])  # of both kinds, as the setting may be wrong
_MAINS_REACH_HZ = 0.7
_RESPONSE_REACH_HZ = 1.0
_FEWEST_FLICKERS = 3
# Alpha can be as narrow as a line for seconds on end, so a line in its band must be far stronger.
_ALPHA_FACTOR = np.select([np.abs(_BINS_HZ - 10) <= 2.5, np.abs(_BINS_HZ - 10) <= 3.5], [8, 1.5], 1)


class SnrSpectrum(NamedTuple):
    snr: Floats  # (bins,): the power over the noise floor, or NaN where it is unknown
    n_effective: float  # how many independent estimates each is the mean of


def find_lines(eeg: Floats, rate_hz: float) -> tuple[float, ...]:
    """The lines in dark (channels, samples) of any scale, in Hz, the strongest first."""
    return _lines(snr_spectrum(eeg, rate_hz))


def lines_under_flicker(flickers: Sequence[tuple[float, SnrSpectrum]]) -> tuple[float, ...]:
    """The lines that stay whichever frequency is shown. Each flicker comes with its frequency."""
    snr = np.full((len(flickers), len(_BINS_HZ)), np.nan)
    for row, (shown_hz, spectrum) in zip(snr, flickers, strict=True):
        off_hz = np.abs(_BINS_HZ - shown_hz * np.round(_BINS_HZ / shown_hz))
        row[:] = np.where(off_hz > _RESPONSE_REACH_HZ, spectrum.snr, np.nan)
    known = np.isfinite(snr)
    enough = known.sum(axis=0) >= _FEWEST_FLICKERS
    if not enough.any():
        return ()
    median = np.full(len(_BINS_HZ), np.nan)
    median[enough] = np.nanmedian(snr[:, enough], axis=0)
    n_effective = np.array([spectrum.n_effective for _, spectrum in flickers]) @ known
    # A median has about half the efficiency of a mean.
    return _lines(SnrSpectrum(median, float(np.median(n_effective[enough])) / 2))


def meeting(
    frequency_hz: float, lines_hz: Iterable[float], reach_hz: float = _MEETS_HZ
) -> tuple[float, int] | None:
    """The first of the lines that meets a harmonic of this frequency, and that harmonic's order."""
    met = ((hz, n) for hz in lines_hz for n in HARMONICS if abs(n * frequency_hz - hz) < reach_hz)
    return next(met, None)


def snr_spectrum(eeg: Floats, rate_hz: float) -> SnrSpectrum:
    """Of (channels, samples). Channels that are flat or not finite are left out."""
    snr = np.full(len(_BINS_HZ), np.nan)
    eeg = eeg[np.isfinite(eeg).all(axis=1) & (eeg != eeg[:, :1]).any(axis=1)][:_MOST_CHANNELS]
    if not len(eeg) or eeg.shape[1] < SHORTEST_S * rate_hz or rate_hz < 8 * _LOWEST_HZ:
        return SnrSpectrum(snr, 0.0)
    spectra, n_independent = _spectra(eeg, rate_hz)
    power, rank = _whitened_power(spectra)
    around = sliding_window_view(np.pad(power, _FLOOR_BINS, "reflect"), 2 * _FLOOR_BINS + 1)
    side = _FLOOR_BINS - _PEAK_BINS
    # The higher side, so that no slope or filter's edge passes for a peak.
    floor = np.maximum(np.median(around[:, :side], axis=1), np.median(around[:, -side:], axis=1))
    snr[: len(power)] = power / floor
    # Even when whitened, the channels' noise is far from independent.
    return SnrSpectrum(snr, n_independent * min(rank, 4) ** 0.65)


def _lines(spectrum: SnrSpectrum) -> tuple[float, ...]:
    if not spectrum.n_effective:
        return ()
    snr = np.nan_to_num(spectrum.snr)
    threshold = max(1.5 + 32 / spectrum.n_effective, 2.5)  # about 1% false alarms on real EEG
    local_maxima = sliding_window_view(np.pad(snr, _PEAK_BINS), 2 * _PEAK_BINS + 1).max(axis=1)
    off_mains = np.abs(_BINS_HZ[:, np.newaxis] - _MAINS_HZ).min(axis=1) > _MAINS_REACH_HZ
    is_line = (snr == local_maxima) & (snr > threshold * _ALPHA_FACTOR)
    found = np.flatnonzero(is_line & off_mains & (_BINS_HZ >= _LOWEST_HZ))
    return tuple(_BINS_HZ[found[np.argsort(-snr[found])]].tolist())


def _spectra(eeg: Floats, rate_hz: float) -> tuple[Complexes, float]:
    """(segments, bins, channels), and the effective number of independent segments."""
    eeg = np.diff(eeg / np.abs(eeg).max(axis=1, keepdims=True))  # so that drift leaks little
    eeg /= np.abs(eeg).mean(axis=1, keepdims=True) + 1e-300
    length = min(round(_SEGMENT_S * rate_hz), eeg.shape[1])
    further = eeg.shape[1] / length - 1
    starts = np.linspace(0, eeg.shape[1] - length, math.ceil(3 * further) + 1).astype(int)
    padded = round(rate_hz / _BIN_HZ)
    spectra = segment_spectra(eeg, np.hanning(length), starts, padded, centre=False)
    n_bins = min(int(_USABLE_BAND * padded), len(_BINS_HZ))
    return spectra[..., :n_bins].transpose(0, 2, 1), 1 + 1.9 * further


def _whitened_power(spectra: Complexes) -> tuple[Floats, int]:
    """(bins,), in which a line counts more if its pattern is unlike the EEG's; and the rank."""
    band = spectra[:, round(_LOWEST_HZ / _BIN_HZ) : round(_HIGHEST_EEG_HZ / _BIN_HZ)]
    sizes = np.sqrt(np.square(np.abs(band)).sum(axis=2).mean(axis=0)) + 1e-150
    vectors = (band / sizes[:, np.newaxis]).reshape(-1, spectra.shape[2])
    variances, axes = np.linalg.eigh(vectors.T @ vectors.conj())
    ridge = 1e-3 * variances[-1] + 1e-150
    white = spectra @ (axes.conj() / np.sqrt(variances + ridge))
    power = np.square(np.abs(white)).sum(axis=2).mean(axis=0) + 1e-150
    return power, max(int((variances > ridge).sum()), 1)
