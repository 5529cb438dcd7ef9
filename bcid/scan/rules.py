"""Which frequencies make good targets, alone and together."""

import math
from collections.abc import Mapping, Sequence
from itertools import product

from bcid.pipeline.standing import meeting
from bcid.scan.evidence import HARMONICS, Evidence

SPACING_HZ = 2.0
_CLEARANCE_HZ = 1.0  # between lines that a 2-s window must tell apart
_ALPHA_CLEARANCE_HZ = 1.5
_BONUS_PER_HZ = 0.005  # higher flicker is easier on the eye, so 10 Hz make up for 5% of strength
_ROUNDING_HZ = 1e-6


def _near(first_hz: float, second_hz: float, clearance_hz: float = _CLEARANCE_HZ) -> bool:
    return abs(first_hz - second_hz) < clearance_hz - _ROUNDING_HZ


def meets_line(frequency_hz: float, lines_hz: Sequence[float]) -> bool:
    return meeting(frequency_hz, lines_hz, _CLEARANCE_HZ - _ROUNDING_HZ) is not None


def objection(
    frequency_hz: float, mains_hz: float, alpha_hz: float | None, lines_hz: Sequence[float] = ()
) -> str | None:
    """What rules this frequency out, however strong its response: "mains", "line" or "alpha"."""
    if any(_near(n * frequency_hz, mains_hz) for n in HARMONICS):
        return "mains"
    if meets_line(frequency_hz, lines_hz):
        return "line"
    if alpha_hz and (
        _near(frequency_hz, alpha_hz, _ALPHA_CLEARANCE_HZ) or _near(2 * frequency_hz, alpha_hz)
    ):
        return "alpha"
    return None


def told_apart(first_hz: float, second_hz: float) -> bool:
    return not _near(first_hz, second_hz, SPACING_HZ) and not any(
        _near(m * first_hz, n * second_hz) for m, n in product(HARMONICS, repeat=2)
    )


def merit(frequency_hz: float, strength: float) -> float:
    """A logarithm, so that one strong target cannot make up for a weak one."""
    return math.log(max(strength, 0.01)) + _BONUS_PER_HZ * frequency_hz


def best_set(merits: Mapping[float, float], size: int) -> tuple[float, ...]:
    """Up to `size` frequencies that are all told apart, with the most merit. The best is first."""
    best: tuple[float, ...] = ()
    best_score = (0, 0.0)

    def extend(chosen: tuple[float, ...], total: float, candidates: list[float]) -> None:
        nonlocal best, best_score
        if (len(chosen), total) > best_score:
            best, best_score = chosen, (len(chosen), total)
        for index, hz in enumerate(candidates):
            hoped = candidates[index : index + size - len(chosen)]
            bound = (len(chosen) + len(hoped), total + sum(merits[other] for other in hoped))
            if bound <= best_score:
                return
            fitting = [other for other in candidates[index + 1 :] if told_apart(hz, other)]
            extend((*chosen, hz), total + merits[hz], fitting)

    extend((), 0.0, sorted(merits, key=lambda hz: -merits[hz]))
    return best


def by_evidence(
    responses: Mapping[float, Evidence],
    mains_hz: float,
    alpha_hz: float | None,
    size: int,
    lines_hz: Sequence[float] = (),
) -> tuple[float, ...]:
    """Each strength counts at one standard error below its estimate, which curbs lucky ones."""
    merits = {
        hz: merit(hz, evidence.strength - evidence.error)
        for hz, evidence in responses.items()
        if evidence.fires and not objection(hz, mains_hz, alpha_hz, lines_hz)
    }
    return best_set(merits, size)
