"""Piecewise linear regression of a signal's phase (Trigui et al. 2020, sections 3.1 and 3.2)."""

import numpy as np

from bcid.common.arrays import Floats, Mask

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
