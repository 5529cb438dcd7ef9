"""Reads `--targets`, and chooses the frequencies that it leaves out."""

import re
from collections.abc import Mapping

from pydantic import TypeAdapter, ValidationError

from bcid.errors import InputError
from bcid.ports import PLACES, Hertz
from bcid.subject.frequencies import MARGINS_HZ, FrequencyRules
from bcid.subject.targets import target_name

AskedTargets = Mapping[str, float | None]  # each one's frequency, or None to have one chosen

_USUAL_REFRESH_HZ = 60.0
_DRIVING_HZ = {"left": 13.0, "right": 17.0, "forward": 21.0, "stop": 15.0}
# A 60 Hz screen would alias 21 Hz to 39 Hz, which is the third harmonic of 13 Hz.
_DRIVING_ON_SCREEN_HZ = _DRIVING_HZ | {"forward": 19.0}
_EXAMPLE = "Write it as in --targets yes,no or --targets left=13,right=17,back."


def parse_targets(text: str) -> AskedTargets:
    """From `NAME[=HZ],...`. With semicolons between the targets, a comma is part of one."""
    if ";" not in text and (unclear := re.search(r"=\s*(\d+),(\d+)\s*(hz)?\s*(,|$)", text, re.I)):
        raise InputError(
            f"In --targets, {unclear[1]},{unclear[2]} could be one frequency or end one target.",
            f"Write {unclear[1]}.{unclear[2]}, or put semicolons between the targets.",
        )
    items = [item for item in text.split(";" if ";" in text else ",") if item.strip()]
    if not 1 <= len(items) <= len(PLACES):
        raise InputError(f"--targets has {len(items)} names, not 1 to {len(PLACES)}.", _EXAMPLE)
    targets: dict[str, float | None] = {}
    for name, hz in map(_parse_target, items):
        if name.casefold() in map(str.casefold, targets):
            raise InputError(f"--targets has {name!r} twice.", "Give each target its own name.")
        targets[name] = hz
    return targets


def _parse_target(item: str) -> tuple[str, float | None]:
    name, _, hz = item.rpartition("=")
    try:
        if not name.strip():
            return target_name(item), None
        return target_name(name), TypeAdapter[float](Hertz).validate_python(hz)
    except ValidationError:
        raise InputError(f"In --targets, {hz[:60]!r} is no frequency.", _EXAMPLE) from None
    except ValueError as error:
        raise InputError(f"In --targets, the name {(name or item)[:60]!r}: {error}.") from None


def with_frequencies(
    asked: AskedTargets | None, mains_hz: float, on_screen: bool
) -> dict[str, float]:
    """With none asked for, the four that drive a robot."""
    if asked is None:
        return _DRIVING_ON_SCREEN_HZ if on_screen else _DRIVING_HZ
    rules = FrequencyRules(mains_hz, refresh_hz=_USUAL_REFRESH_HZ if on_screen else None)
    given_hz = [hz for hz in asked.values() if hz is not None]
    chosen_hz = iter(_choose(rules, given_hz, len(asked) - len(given_hz)))
    return {name: next(chosen_hz) if hz is None else hz for name, hz in asked.items()}


def _choose(rules: FrequencyRules, given_hz: list[float], n_wanted: int) -> list[float]:
    """Rising, and with the widest margin that leaves enough of them."""
    candidates_hz = rules.pick(len(given_hz) + n_wanted)
    if given_hz:  # which may rule out some of those
        candidates_hz += rules.pick(2 * len(PLACES))
    for margin_hz in MARGINS_HZ:
        chosen_hz: list[float] = []
        for hz in candidates_hz:
            if rules.fits(hz, given_hz + chosen_hz, margin_hz):
                chosen_hz.append(hz)
        if len(chosen_hz) >= n_wanted:
            return sorted(chosen_hz[:n_wanted])
    raise InputError(
        "Too few frequencies go with those in --targets.", "Give every target one, or give none."
    )
