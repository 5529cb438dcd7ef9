"""What the decoder keeps between runs. None of it depends on the EEG's rate or unit."""

import numpy as np

from bcid.common.arrays import NamedArrays
from bcid.decoders.adaptive.listener import Listener

_VERSION = 1
# The cap never sits the same way twice, so an earlier run counts as only this much gaze.
_WORTH_BLOCKS = 24.0
_LARGEST = 1e12  # far beyond what learning can reach


def state_of(listener: Listener) -> NamedArrays:
    counts = listener.responses.counts
    kept = _WORTH_BLOCKS / np.maximum(counts, _WORTH_BLOCKS)
    sums = listener.responses.sums * kept[:, np.newaxis, np.newaxis]
    return {
        "version": np.array(_VERSION),
        "response_sums": np.stack([sums.real, sums.imag]),
        "response_counts": np.minimum(counts, _WORTH_BLOCKS),
        "tuning_evidence": listener.tuning.evidence.copy(),
    }


def restore(listener: Listener, state: NamedArrays) -> None:
    """Raises `ValueError`, and changes nothing, if `state` is damaged or does not fit."""
    expected = state_of(listener)
    if state.keys() != expected.keys():
        raise ValueError(f"it holds {sorted(state)}, not {sorted(expected)}")
    for name, own in expected.items():
        kept = np.asarray(state[name])
        if kept.shape != own.shape or kept.dtype.kind != own.dtype.kind:
            raise ValueError(f"'{name}' does not fit these channels and targets")
        if not (np.abs(kept) < _LARGEST).all():
            raise ValueError(f"'{name}' is damaged")
    if state["version"] != _VERSION:
        raise ValueError(f"it is of version {state['version']}, not {_VERSION}")
    if (state["response_counts"] < 0).any():
        raise ValueError("'response_counts' is damaged")
    real, imaginary = state["response_sums"].astype(float)
    listener.responses.sums = real + 1j * imaginary
    listener.responses.counts = state["response_counts"].astype(float)
    listener.tuning.evidence = state["tuning_evidence"].astype(float)
