"""The unit of a column of times."""

import re

import numpy as np

from bcid.common.arrays import Floats
from bcid.recording.columns import Column
from bcid.recording.time.stamps import COMMON_RATES_HZ, measured_rate_hz, rough_period

_UNITS = (
    (r"ms|msec|milli\w*", 1e-3),
    (r"[uµμ]s|usec|micro\w*", 1e-6),
    (r"ns|nano\w*", 1e-9),
    (r"s|secs?|seconds?", 1.0),
)
_UNIT_NAMES = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_LIKELY_RATES_HZ = (20, 17_000)
_FASTEST_LOOP_HZ = 500  # of a program that stamps its own samples, at no usual rate


def seconds(column: Column, rate_hz: float | None, notes: list[str]) -> Floats | None:
    """The column in seconds, or None where neither it nor a known rate tells its unit."""
    times = without_blanks(column.values)
    if times is None or times.max() == times.min():
        return None
    unit_s = 1.0 if column.is_clock else _named_unit_s(column.name) or _date_unit_s(times[0])
    unit_s = unit_s or (rate_hz and _fitting_unit_s(times, rate_hz))
    if not unit_s and (unit_s := _likely_unit_s(times)) not in (None, 1.0):
        notes.append(
            f"Its times have no unit, and are taken for {_UNIT_NAMES[unit_s or 1]}. "
            "If it is a slow log, it holds no raw EEG."
        )
    return times * unit_s if unit_s else None


def possible_rates(column: Column) -> str:
    """For times whose unit is not known: what they would give in each, or nothing."""
    times = without_blanks(column.values)
    if times is None or not (step := rough_period(times)) > 0:
        return ""
    rates = ((1 / (step * unit_s), name) for unit_s, name in _UNIT_NAMES.items())
    return " or ".join(f"{hz:.4g} Hz in {name}" for hz, name in rates if 0.01 < hz < 10_000)


def without_blanks(times: Floats) -> Floats | None:
    """Some programs stamp only the first sample of a packet."""
    known = np.flatnonzero(np.abs(times) < 1e20)
    if len(known) < 2:
        return None
    if len(known) == len(times):
        return times
    step = float(np.median(np.diff(times[known]) / np.diff(known)))
    index = np.arange(len(times))
    latest = known[np.maximum(np.searchsorted(known, index, "right") - 1, 0)]
    filled: Floats = times[latest] + step * (index - latest)
    return filled


def _named_unit_s(name: str) -> float | None:
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    return next((s for text, s in _UNITS if any(re.fullmatch(text, w) for w in words)), None)


def _date_unit_s(first: float) -> float | None:
    return next((unit_s for unit_s in _UNIT_NAMES if 1e9 < first * unit_s < 4e9), None)


def _fitting_unit_s(times: Floats, rate_hz: float) -> float | None:
    step = rough_period(times)
    return next((unit_s for unit_s in _UNIT_NAMES if 0.8 < step * unit_s * rate_hz < 1.25), None)


def _likely_unit_s(times: Floats) -> float | None:
    """The one unit that gives a rate at which EEG is sampled."""
    step = rough_period(times)
    if step == 1:
        return None  # it may just count the samples
    low_hz, high_hz = _LIKELY_RATES_HZ
    unit_s = next((s for s in _UNIT_NAMES if 1 / high_hz < step * s < 1 / low_hz), None)
    if unit_s is None or unit_s == 1:
        return unit_s
    # It could as well be a slow log in seconds, but for a clock's whole ticks or a usual rate.
    if (times == np.round(times)).all():
        period_s = step * unit_s
        is_usual = any(abs(period_s * hz - 1) < 0.01 for hz in COMMON_RATES_HZ)
        return unit_s if is_usual or period_s > 1 / _FASTEST_LOOP_HZ else None
    return unit_s if measured_rate_hz(times * unit_s) in COMMON_RATES_HZ else None
