"""CCA after smoothing the segments whose phase is unsteady (Trigui et al. 2020).

The segments come from a piecewise linear regression of the phase (sections 3.1 and 3.2).
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from bcid.common.arrays import Floats, Mask, NamedArrays
from bcid.decoders.base import Setup, TrainedSettings, Verdict, Window
from bcid.decoders.parts.bandpass import BandPass, InverseCosineTransform
from bcid.decoders.parts.correlations import CanonicalCorrelations
from bcid.decoders.parts.harmonics import Band, Harmonics, LinePower, lines_in_band, waves
from bcid.decoders.parts.trained import Shapes, TrainedDecoder

_PAPERS_RATE_HZ = 256
_NEIGHBOURS_HZ = (0.0, -1.5, -1.0, -0.5, 0.5, 1.0, 1.5)  # a target, then its surroundings
_TAPERED_SHARE = 0.1
# In squared radians: from the paper's least, at which nearly every segment has two samples, to
# one at which nearly none has.
THRESHOLDS = np.geomspace(1e-6, 30, 48)


def instantaneous_phase(signals: Floats) -> Floats:
    """The angle of the analytic signal, left wrapped as in the paper: (channels, samples)."""
    n_samples = signals.shape[1]
    spectrum = np.fft.rfft(signals)
    spectrum[:, 1 : (n_samples + 1) // 2] *= 2
    return np.angle(np.fft.ifft(spectrum, n_samples))


def segment_starts(phase: Floats, thresholds: Floats = THRESHOLDS) -> Mask:
    """(channels, samples) to where a line starts: (samples, channels, thresholds).

    A line grows until its squared error would exceed the threshold. The paper repeats that for
    one threshold after another; here they all advance together, in a single pass.
    """
    n_channels, n_samples = phase.shape
    starts = np.ones((n_samples, n_channels, len(thresholds)), bool)
    # Recursive least squares: the gains for the next residual, after `n` samples.
    n = np.arange(n_samples + 1.0)
    divisor = (n + 1) * (n + 2)
    to_error, to_level, to_slope = n * (n - 1) / divisor, (4 * n + 2) / divisor, 6 / divisor
    length = np.ones(starts.shape[1:], int)
    level = phase[:, :1] + np.zeros(length.shape)
    slope, error = np.zeros(length.shape), np.zeros(length.shape)
    for index in range(1, n_samples):
        value = phase[:, index, np.newaxis]
        level += slope
        residual = value - level
        error += to_error[length] * residual * residual
        level += to_level[length] * residual
        slope += to_slope[length] * residual
        broken = np.greater(error, thresholds, out=starts[index])
        np.copyto(level, value, where=broken)
        kept = ~broken
        slope *= kept
        error *= kept
        length *= kept
        length += 1
    return starts


def in_shortest_segments(starts: Mask) -> Mask:
    """True for the samples, along the first axis, whose segment has only two."""
    first = starts[:-1].copy()
    first[:-1] &= starts[2:]
    inside = np.zeros_like(starts)
    inside[:-1] = first
    inside[1:] |= first
    return inside


class PhaseCcaSettings(TrainedSettings):
    harmonics: Harmonics = (1.0, 2.0, 3.0, 4.0)
    band_hz: Band = (1.0, 100.0)
    average_order: int = Field(5, ge=1, le=31)  # in samples at 256 Hz; 1 leaves plain CCA


@dataclass(frozen=True)
class PhaseFeatures:
    signals: Floats  # (channels, samples)
    smoothed: Floats  # (channels, samples)
    snr: Floats  # (channels,)
    breakpoints_percent: Floats  # (channels, thresholds)
    irrelevant: NDArray[np.uint8]  # (channels, thresholds, samples), packed as bits


def moving_average(signals: Floats, order: int) -> Floats:
    """Centred, so that a smoothed segment stays in step with its neighbours."""
    padded = np.pad(signals, ((0, 0), (order // 2, (order - 1) // 2)), "edge")
    n_samples = signals.shape[1]
    return (
        sum((padded[:, i : i + n_samples] for i in range(1, order)), padded[:, :n_samples]) / order
    )


def _tukey(n_samples: int) -> Floats:
    from_edge = 0.5 - np.abs(np.linspace(-0.5, 0.5, n_samples))
    taper: Floats = np.sin(np.pi * np.minimum(from_edge / _TAPERED_SHARE, 0.5)) ** 2
    return taper


class PhaseCcaDecoder(TrainedDecoder[PhaseFeatures]):
    """A target's score is its highest canonical correlation with the cleaned channels."""

    Settings = PhaseCcaSettings

    def __init__(self, setup: Setup, settings: PhaseCcaSettings) -> None:
        super().__init__(setup, settings)
        self._order = settings.average_order
        self._band_pass = BandPass(settings.band_hz, setup, self.window_samples)
        lines = lines_in_band(setup.frequencies_hz, settings.harmonics, self._band_pass)
        self.trained_with["lines_hz"] = lines
        # The method counts in samples, so every window is brought to the paper's rate.
        n_samples = round(settings.window_s * max(_PAPERS_RATE_HZ, 2.5 * max(map(max, lines))))
        rate_hz = setup.rate_hz * n_samples / self.window_samples
        self._n_coefficients = min(self._band_pass.n_coefficients, n_samples)
        self._in_time = InverseCosineTransform(n_samples, self._n_coefficients)
        resampled = BandPass(settings.band_hz, replace(setup, rate_hz=rate_hz), n_samples)
        self._transform = resampled.transform
        self._correlations = CanonicalCorrelations(lines, resampled)
        around = [[f + offset] for f in setup.frequencies_hz for offset in _NEIGHBOURS_HZ]
        self._power = LinePower(waves(around, rate_hz, n_samples) * _tukey(n_samples))

    def features(self, window: Window) -> PhaseFeatures:
        filtered = self._band_pass(window.eeg[window.usable])
        signals = self._in_time(filtered[:, : self._n_coefficients]).copy()
        power = self._power(signals).reshape(len(signals), -1, len(_NEIGHBOURS_HZ)) + 1e-30
        starts = segment_starts(instantaneous_phase(signals))
        return PhaseFeatures(
            signals,
            moving_average(signals, self._order),
            (power[..., 0] / power[..., 1:].mean(axis=2)).mean(axis=1),
            200 * starts.mean(axis=0),  # 100% is a breakpoint at every other sample
            np.packbits(in_shortest_segments(starts), axis=0).transpose(1, 2, 0),
        )

    def classify(self, features: PhaseFeatures, model: NamedArrays) -> Verdict:
        wanted_percent = model["a"] + model["b"] * features.snr
        nearest = np.abs(features.breakpoints_percent - wanted_percent[:, np.newaxis]).argmin(1)
        n_channels, n_samples = features.signals.shape
        bits = features.irrelevant[np.arange(n_channels), nearest]
        irrelevant = np.unpackbits(bits, axis=1, count=n_samples)
        cleaned = np.where(irrelevant, features.smoothed, features.signals)
        return Verdict.highest(self._correlations(self._transform(cleaned)))

    def _shapes(self, model: NamedArrays) -> Shapes:
        return {"a": (), "b": ()}
