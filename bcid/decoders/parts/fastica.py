"""Symmetric FastICA with the log-cosh contrast (Hyvärinen 1999)."""

import numpy as np

from bcid.common.arrays import Floats
from bcid.decoders.parts.signals import whitened

_TOLERANCE = 1e-4


def independent_components(eeg: Floats, max_iterations: int = 200) -> Floats:
    """Unit-power components (rank, samples) of `eeg` (channels, samples).

    It starts from the principal components, so the result is deterministic. On real EEG it often
    does not converge, and is as useful when cut short.
    """
    white = whitened(eeg - eeg.mean(axis=1, keepdims=True))
    rank, n_samples = white.shape
    if rank < 2:
        return white
    unmixing: Floats = np.eye(rank)
    for _ in range(max_iterations):
        contrast = np.tanh(unmixing @ white)
        slopes = n_samples - np.einsum("ij,ij->i", contrast, contrast)
        left, _, right = np.linalg.svd(contrast @ white.T - slopes[:, np.newaxis] * unmixing)
        previous, unmixing = unmixing, left @ right  # the nearest orthogonal matrix
        if np.abs(np.einsum("ij,ij->i", previous, unmixing)).min() > 1 - _TOLERANCE:
            break
    return unmixing @ white
