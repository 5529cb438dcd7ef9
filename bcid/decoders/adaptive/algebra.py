"""Operations on stacks of Hermitian matrices, (..., channels, channels)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_RANK_TOLERANCE = 1e-9


def adjoint(matrices: NDArray[Any]) -> NDArray[Any]:
    return matrices.conj().swapaxes(-1, -2)


def inverse_root(covariances: NDArray[Any]) -> NDArray[Any]:
    """The whitener that keeps channels most like themselves. It drops empty directions."""
    powers, axes = np.linalg.eigh(covariances)
    kept = powers > np.maximum(powers[..., -1:] * _RANK_TOLERANCE, 0)
    gains = kept / np.sqrt(np.where(kept, powers, 1))
    root: NDArray[Any] = (axes * gains[..., np.newaxis, :]) @ adjoint(axes)
    return root
