"""Figures of merit."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence


def itr_bits_per_min(accuracy: float, n_targets: int, selection_s: float) -> float:
    """Wolpaw's information transfer rate (Wolpaw et al. 2002), for an accuracy from 0 to 1."""
    if accuracy <= 1 / n_targets:
        return 0.0
    bits = math.log2(n_targets) + accuracy * math.log2(accuracy)
    if accuracy < 1:
        bits += (1 - accuracy) * math.log2((1 - accuracy) / (n_targets - 1))
    return bits * 60 / selection_s


def confusion_matrix(
    pairs: Iterable[tuple[str, str | None]], truths: Sequence[str], answers: Sequence[str | None]
) -> list[list[int]]:
    """Counts of (truth, answer) pairs: a row for each truth, a column for each answer."""
    counts = Counter(pairs)
    return [[counts[truth, answer] for answer in answers] for truth in truths]
