"""Which frequencies suit one subject. `bcid.subject.frequencies` says which go together."""

import math
from collections.abc import Iterable, Mapping, Sequence

from bcid.pipeline.standing import meeting
from bcid.scan.evidence import Evidence
from bcid.subject.frequencies import MARGINS_HZ, FrequencyRules, near

_CLEARANCE_HZ = 1.0  # between lines that a 2-s window must tell apart
_ALPHA_CLEARANCE_HZ = 1.5
_BONUS_PER_HZ = 0.005  # higher flicker is easier on the eye, so 10 Hz make up for 5% of strength
_ROUNDING_HZ = 1e-6


def meets_line(frequency_hz: float, lines_hz: Sequence[float]) -> bool:
    return meeting(frequency_hz, lines_hz, _CLEARANCE_HZ - _ROUNDING_HZ) is not None


def objection(
    frequency_hz: float,
    rules: FrequencyRules,
    alpha_hz: float | None,
    lines_hz: Sequence[float] = (),
    margin_hz: float = MARGINS_HZ[0],
) -> str | None:
    """What this frequency is too near, however strong its response: "mains", "line" or "alpha"."""
    if rules.meets_mains(frequency_hz, margin_hz):
        return "mains"
    if meets_line(frequency_hz, lines_hz):
        return "line"
    if alpha_hz and (
        near(frequency_hz, alpha_hz, _ALPHA_CLEARANCE_HZ)
        or near(2 * frequency_hz, alpha_hz, _CLEARANCE_HZ)
    ):
        return "alpha"
    return None


def merit(frequency_hz: float, strength: float) -> float:
    """A logarithm, so that one strong target cannot make up for a weak one."""
    return math.log(max(strength, 0.01)) + _BONUS_PER_HZ * frequency_hz


def by_evidence(
    responses: Mapping[float, Evidence],
    rules: FrequencyRules,
    alpha_hz: float | None,
    size: int,
    lines_hz: Sequence[float] = (),
) -> tuple[float, ...]:
    """Each strength counts at one standard error below its estimate, against selection bias."""
    merits = {
        hz: merit(hz, evidence.strength - evidence.error)
        for hz, evidence in responses.items()
        if evidence.is_significant and not objection(hz, rules, alpha_hz, lines_hz, margin_hz=0)
    }
    return rules.best_set(merits, size)


def highest(
    detected_hz: Iterable[float], rules: FrequencyRules, size: int, lines_hz: Sequence[float]
) -> tuple[float, ...]:
    """The paper's rule, passing over any that meets a line or does not go with a higher one."""
    chosen: list[float] = []
    for hz in sorted(detected_hz, reverse=True):
        if rules.fits(hz, chosen) and not meets_line(hz, lines_hz):
            chosen.append(hz)
    return tuple(sorted(chosen[:size]))
