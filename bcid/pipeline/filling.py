"""Fills short gaps with a straight line, on which the mains hum goes on.

The line carries no rhythm, so it adds no response. Hum that was chopped at each lost packet would
leave lines at the packets' rate, which a decoder could take for one.
"""

import numpy as np

from bcid.common.arrays import Floats, Mask

_HARMONICS = 3
_RIDGE = 0.03  # keeps the fit calm where few samples are left


def hum_cycles(rate_hz: float, mains_hz: float) -> Floats:
    """Cycles in a sample, for each line of hum. Both 50 and 60 Hz, as the setting may be wrong."""
    lines_hz = {50.0, 60.0, *(mains_hz * n for n in range(1, _HARMONICS + 1))}
    return np.array(sorted(hz / rate_hz for hz in lines_hz if hz < rate_hz / 2))


def filled(eeg: Floats, lost: Mask, cycles: Floats) -> Floats:
    """A copy of (channels, samples) with new values at `lost` (samples,), which is not all true."""
    known, gaps = np.flatnonzero(~lost), np.flatnonzero(lost)
    waves = _waves(len(lost), cycles)
    # Fitted to the changes between samples, in which offsets and slow EEG count for little.
    weights = 1 / np.sqrt(np.diff(known))
    changes = np.diff(waves[:, known]) * weights
    gram = changes @ changes.T
    gram += np.eye(len(gram)) * (_RIDGE * gram.trace() / max(len(gram) * len(known), 1) + 1e-12)
    hum = np.linalg.solve(gram, changes @ (np.diff(eeg[:, known]) * weights).T).T @ waves
    whole = eeg.copy()
    for row, rest in enumerate(eeg[:, known] - hum[:, known]):
        whole[row, gaps] = np.interp(gaps, known, rest) + hum[row, gaps]
    return whole


def _waves(n_samples: int, cycles: Floats) -> Floats:
    """(waves, samples) that can follow each line as its strength and its phase wander."""
    phase = 2 * np.pi * np.outer(cycles, np.arange(n_samples))
    steady = np.vstack([np.cos(phase), np.sin(phase)])
    return np.vstack([steady, steady * np.linspace(-1, 1, n_samples)])
