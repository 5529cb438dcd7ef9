"""What the decoder keeps between runs. None of it depends on the EEG's rate or unit."""

import numpy as np

from bcid.common.arrays import NamedArrays
from bcid.decoders.adaptive.evidence import Evidence

_VERSION = 2  # 1 knows nothing of phase
_OF_VERSION_1 = {"version", "response_sums", "response_counts", "tuning_evidence"}
_LARGEST = 1e12  # far beyond what learning can reach


def state_of(evidence: Evidence) -> NamedArrays:
    learned, locking = evidence.responses.learned, evidence.measured_locking
    kept = evidence.constants.kept_blocks / np.maximum(
        learned.counts, evidence.constants.kept_blocks
    )
    products = learned.products * kept[:, np.newaxis, np.newaxis]
    return {
        "version": np.array(_VERSION),
        "response_sums": np.stack([products.real, products.imag]),
        "response_counts": np.minimum(learned.counts, evidence.constants.kept_blocks),
        "tuning_evidence": evidence.tuning.evidence.copy(),
        "locked_totals": np.stack([learned.totals.real, learned.totals.imag]),
        "locked_weights": learned.weights.copy(),
        "locked_gazes": evidence.locked_gazes.copy(),
        **({} if locking is None else {"phase_locking": np.array(locking)}),  # for `doctor`
    }


def restore(evidence: Evidence, state: NamedArrays) -> None:
    """Raises `ValueError`, and changes nothing, if `state` is damaged or does not fit."""
    expected = state_of(evidence)
    expected.pop("phase_locking", None)
    given = {name: np.asarray(kept) for name, kept in state.items() if name != "phase_locking"}
    version = 1 if given.keys() == _OF_VERSION_1 else _VERSION
    if version == _VERSION and given.keys() != expected.keys():
        raise ValueError(f"it holds {sorted(given)}, not {sorted(expected)}")
    for name, kept in given.items():
        if kept.shape != expected[name].shape or kept.dtype.kind != expected[name].dtype.kind:
            raise ValueError(f"'{name}' does not fit these channels and targets")
        is_count = name.endswith(("counts", "weights", "gazes"))
        if not (np.abs(kept) < _LARGEST).all() or (is_count and (kept < 0).any()):
            raise ValueError(f"'{name}' is damaged")
    if given["version"] != version:
        raise ValueError(f"it is of version {given['version']}, not {version}")
    arrays = {name: kept.astype(float) for name, kept in (expected | given).items()}
    learned = evidence.responses.learned
    learned.products = arrays["response_sums"][0] + 1j * arrays["response_sums"][1]
    learned.totals = arrays["locked_totals"][0] + 1j * arrays["locked_totals"][1]
    learned.counts, learned.weights = arrays["response_counts"], arrays["locked_weights"]
    evidence.responses.confirmed.copy_from(learned)
    evidence.tuning.evidence = arrays["tuning_evidence"]
    evidence.locked_gazes = arrays["locked_gazes"]
