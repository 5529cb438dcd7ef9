"""How far a response stands out from the subject's own background at the same frequency.

Each flicker is cut into segments. At each harmonic, a segment's Fourier coefficients are whitened
across channels by their covariance under the other flickers (Hotelling's T²), and scaled by how
noisy that segment is at the frequencies nearby.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from bcid.common.arrays import Complexes, Floats, Mask
from bcid.pipeline.spectrum import segment_spectra
from bcid.scan.model import Epoch

SIGNIFICANCE = 0.001
HARMONICS = (1, 2, 3)
_LATENCY_S = 0.25  # until the response is steady
_LONGEST_SEGMENT_S = 5.0  # over more, the frame's and the amplifier's clocks drift apart
_WINDOW_S = 2.0
_WEAK_STRENGTH = 5.0  # on real EEG, accuracy falls off below this strength
_BIN_HZ = 0.125
_BINS_HZ = np.arange(0, 124, _BIN_HZ)
_USABLE_BAND = 0.45  # of the sampling rate
_NEIGHBOURS_HZ = np.array([-3, -2.5, -2, -1.5, -1, 1, 1.5, 2, 2.5, 3])
_LEAKAGE_HZ = 0.8  # to each side of a harmonic
_RANK_TOLERANCE = 1e-9
_ALPHA_HZ = (7.5, 13.0)
_ALPHA_PROMINENCE = 1.5  # in power, over the 1/f slope


@dataclass(frozen=True)
class Evidence:
    p: float  # the chance of so much power with no response
    strength: float  # signal-to-noise ratio in a decoder's 2-s window, over channels and harmonics
    error: float  # the standard error of `strength`

    @property
    def is_significant(self) -> bool:
        return self.p < SIGNIFICANCE

    @property
    def caveat(self) -> str:
        """Why it may make a poor target, if it may."""
        if not self.is_significant:
            return "within chance"
        return "weak" if self.strength < _WEAK_STRENGTH else ""


def _spectra(epoch: Epoch) -> Complexes:
    """(segments, bins, channels), NaN outside the usable band."""
    # The first difference prewhitens, so that drift and blinks leak little.
    eeg = np.diff(epoch.eeg[:, round(_LATENCY_S * epoch.rate_hz) :])
    n_segments = math.ceil(eeg.shape[1] / epoch.rate_hz / _LONGEST_SEGMENT_S)
    length = eeg.shape[1] // n_segments
    starts = range(eeg.shape[1] - n_segments * length, eeg.shape[1], length)
    edge = np.minimum(np.arange(length) + 0.5, np.arange(length, 0, -1) - 0.5) / (0.1 * length)
    taper = np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
    padded = round(epoch.rate_hz / _BIN_HZ)
    segments = segment_spectra(eeg, taper / np.linalg.norm(taper), starts, padded)
    spectra = np.full((n_segments, len(_BINS_HZ), len(eeg)), np.nan, complex)
    kept = min(int(_USABLE_BAND * padded), len(_BINS_HZ))
    spectra[:, 1:kept] = segments[..., 1:kept].transpose(0, 2, 1)
    return spectra


def _free_of_response(frequency_hz: float | None) -> Mask:
    """(bins,)"""
    lines_hz = np.arange(1, 5) * (frequency_hz or np.inf)
    clear: Mask = np.abs(_BINS_HZ[:, np.newaxis] - lines_hz).min(axis=1) > _LEAKAGE_HZ
    return clear


def _whitener(covariance: Complexes) -> Complexes:
    """(channels, rank)"""
    variances, axes = np.linalg.eigh(covariance)
    kept = variances > max(variances[-1], 0) * _RANK_TOLERANCE
    whitener: Complexes = axes[:, kept].conj() / np.sqrt(variances[kept])
    return whitener


def _scatter(vectors: Complexes) -> Complexes:
    return vectors.T @ vectors.conj()


def _power(vectors: Complexes) -> Floats:
    power: Floats = np.square(np.abs(vectors)).sum(axis=-1)
    return power


class Spectra:
    """The segments of all of a scan's epochs."""

    def __init__(self, epochs: Sequence[Epoch]) -> None:
        self._epochs = epochs
        spectra = [_spectra(epoch) for epoch in epochs]
        self._epoch_of_segment = np.repeat(
            np.arange(len(epochs)), [len(found) for found in spectra]
        )
        self._spectra = np.concatenate(spectra)
        self._present = np.isfinite(self._spectra[..., 0])
        clear = np.array([_free_of_response(epoch.frequency_hz) for epoch in epochs])
        self._clear = clear[self._epoch_of_segment] & self._present
        self._usable = np.array([epoch.usable for epoch in epochs])

    def responses(self) -> dict[float, Evidence]:
        """For each frequency that was shown, rising, from all of its epochs."""
        shown = [epoch.frequency_hz for epoch in self._epochs]
        return {
            hz: self.evidence(hz, [index for index, other in enumerate(shown) if other == hz])
            for hz in sorted({hz for hz in shown if hz})
        }

    def evidence(self, frequency_hz: float, indices: Sequence[int]) -> Evidence:
        """Of a response in these epochs. All the others are the background."""
        own = np.isin(self._epoch_of_segment, indices)
        channels = self._channels(indices)
        comparable = np.all(self._usable[self._epoch_of_segment][:, channels], axis=1)
        lines = [self._line(n * frequency_hz, own, comparable, channels) for n in HARMONICS]
        power, dimensions, noise_dimensions = np.sum(lines, axis=0)
        if not dimensions:
            return Evidence(1.0, 0.0, 0.0)
        windows = sum(self._epochs[i].duration_s - _LATENCY_S for i in indices) / _WINDOW_S
        excess = power - dimensions
        return Evidence(
            float(special.fdtrc(2 * dimensions, 2 * noise_dimensions, power / dimensions)),
            float(excess / windows),
            float(np.sqrt(dimensions + 2 * max(excess, 0)) / windows),
        )

    def _channels(self, indices: Sequence[int]) -> Mask:
        """Those that were usable throughout, less any that too few other epochs have."""
        own: Mask = np.all(self._usable[list(indices)], axis=0)
        common: Mask = own & (self._usable.mean(axis=0) >= 0.5)
        return common if common.any() else own

    def _line(
        self, line_hz: float, own: Mask, comparable: Mask, channels: Mask
    ) -> tuple[float, float, float]:
        """The whitened power, its mean with no response, and the noise's degrees of freedom."""
        line = round(line_hz / _BIN_HZ)
        if line >= len(_BINS_HZ) or not channels.any():
            return 0, 0, 0
        near = line + np.round(_NEIGHBOURS_HZ / _BIN_HZ).astype(int)
        near = near[(near > 0) & (near < len(_BINS_HZ))]
        noise_bins = self._clear[:, near] & comparable[:, np.newaxis]
        own = own & self._present[:, line] & noise_bins.any(axis=1)
        others = ~own & self._clear[:, line] & noise_bins.any(axis=1)
        if not own.any() or noise_bins.sum() < 4 * channels.sum():
            return 0, 0, 0
        around = np.where(noise_bins[..., np.newaxis], self._spectra[:, near][..., channels], 0)
        white = _whitener(_scatter(around[noise_bins]) / noise_bins.sum())
        rank = white.shape[1]
        if not rank:
            return 0, 0, 0
        # Muscle and movement raise a whole band for a moment, so each segment has its own level.
        levels = _power(around @ white).sum(axis=1) / np.maximum(rank * noise_bins.sum(axis=1), 1)
        scales = 1 / np.sqrt(np.maximum(levels, 1e-12))[:, np.newaxis]
        at_line = self._spectra[:, line, channels] * scales
        nearby = _scatter((around * scales[..., np.newaxis])[noise_bins]) / noise_bins.sum()
        # Shrink towards the covariance of the bins nearby, for when there are few other epochs.
        prior_count = 4 * rank
        count = others.sum() + prior_count
        white = _whitener((_scatter(at_line[others]) + prior_count * nearby) / count)
        # A covariance from a finite sample overstates the power of new data.
        power = _power(at_line[own] @ white).sum() * (1 - rank * others.sum() / count**2)
        noise_dimensions = rank / (1 / noise_bins[own].sum() + 1 / count)
        return float(power), float(rank * own.sum()), float(noise_dimensions)

    def alpha_hz(self) -> float | None:
        """The peak of the background over its 1/f slope, if it has one."""
        band = (_BINS_HZ >= 4) & (_BINS_HZ <= 25) & self._clear.any(axis=0)
        hz, clear = _BINS_HZ[band], self._clear[:, band]
        in_alpha = (hz >= _ALPHA_HZ[0]) & (hz <= _ALPHA_HZ[1])
        if not in_alpha.any() or (~in_alpha).sum() < 2:
            return None
        logs = np.log(np.where(clear, _power(self._spectra[:, band]), 1) + np.finfo(float).tiny)
        levels = (logs * clear).sum(axis=0) / clear.sum(axis=0)
        slope = np.polyfit(np.log(hz[~in_alpha]), levels[~in_alpha], 1)
        above = np.convolve(levels - np.polyval(slope, np.log(hz)), np.ones(5) / 5, "same")
        peak = int(np.argmax(np.where(in_alpha, above, -np.inf)))
        return float(hz[peak]) if above[peak] > np.log(_ALPHA_PROMINENCE) else None
