"""Small array operations. Matrices come in stacks: (..., channels, channels)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_RANK_TOLERANCE = 1e-9


def adjoint(matrices: NDArray[Any]) -> NDArray[Any]:
    return matrices.conj().swapaxes(-1, -2)


def inverse_root(covariances: NDArray[Any], least_power: float = 0.0) -> NDArray[Any]:
    """The whitener that keeps channels most like themselves. It drops empty directions."""
    powers, axes = np.linalg.eigh(covariances)
    kept = powers > np.maximum(powers[..., -1:] * _RANK_TOLERANCE, 0)
    gains = kept / np.sqrt(np.where(kept, np.maximum(powers, least_power), 1))
    root: NDArray[Any] = (axes * gains[..., np.newaxis, :]) @ adjoint(axes)
    return root


def squared(values: NDArray[Any]) -> NDArray[Any]:
    """|values|², without the square root that `abs` takes."""
    power: NDArray[Any] = (values * values.conj()).real
    return power


def shift_in(history: NDArray[Any], newest: object) -> None:
    """Put `newest` first along axis 1, in place, and drop the oldest."""
    history[:, 1:] = history[:, :-1]
    history[:, 0] = newest
