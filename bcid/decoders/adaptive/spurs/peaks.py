"""Finds lines so strong that the background model predicts them, and so hides them.

Such a line comes out of hiding when it wanders onto a target, whose sinusoids that model spares.
"""

from collections.abc import Sequence

import numpy as np

from bcid.common.arrays import Floats, Mask
from bcid.decoders.adaptive.algebra import squared

_BIN_HZ = 0.125


def strong_peaks(
    blocks: Sequence[Floats], rate_hz: float, grid_hz: Floats, prominence: float
) -> Mask:
    """Marks the highest of each row of (lines, offsets), if it is that strong.

    The blocks are (channels, samples), and have not been whitened.
    """
    eeg = np.hstack(blocks)
    n_points = max(round(rate_hz / _BIN_HZ), eeg.shape[1])
    spectrum = squared(np.fft.rfft(eeg * np.hanning(eeg.shape[1]), n_points)).sum(axis=0)
    bins = np.rint(grid_hz * n_points / rate_hz).astype(int)
    power = spectrum.take(bins, mode="clip")
    floor = np.median(power, axis=1, keepdims=True)
    peaks: Mask = (power == power.max(axis=1, keepdims=True)) & (power > prominence * floor)
    return peaks
