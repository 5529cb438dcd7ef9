"""The sampling rate and the gaps that a column of times shows."""

import re

import numpy as np

from bcid.common.arrays import Floats
from bcid.recording.columns import Column

_COMMON_RATES_HZ = (125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 2000, 2048)
_UNITS = (
    (r"ms|msec|milli\w*", 1e-3),
    (r"[uµμ]s|usec|micro\w*", 1e-6),
    (r"ns|nano\w*", 1e-9),
    (r"s|secs?|seconds?", 1.0),
)
_LIKELY_RATES_HZ = (20, 17_000)
_HIGHEST_MEASURED_HZ = 33_000
_SHORTEST_GAP_S = 0.04  # that times with jitter can show


def seconds(column: Column) -> Floats | None:
    """The column in seconds, or None where its unit cannot be told."""
    times = column.values
    known = np.flatnonzero(np.isfinite(times))
    if len(known) < 2:
        return None
    if len(known) < len(times):  # some programs stamp only the first sample of a packet
        step = (times[known[-1]] - times[known[0]]) / (known[-1] - known[0])
        index = np.arange(len(times))
        times = np.interp(index, known, times[known] - step * known) + step * index
    unit_s = 1.0 if column.is_clock else _named_unit_s(column.name) or _likely_unit_s(times)
    return None if unit_s is None else times * unit_s


def _named_unit_s(name: str) -> float | None:
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    return next((s for text, s in _UNITS if any(re.fullmatch(text, w) for w in words)), None)


def _likely_unit_s(times: Floats) -> float | None:
    """The one unit that gives a date of our time, or else a rate at which EEG is sampled."""
    units_s = (1.0, 1e-3, 1e-6, 1e-9)
    for unit_s in units_s:
        if 1e9 < times[0] * unit_s < 4e9:
            return unit_s
    step = _period(times)
    if step == 1:
        return None  # it may just count the samples
    low_hz, high_hz = _LIKELY_RATES_HZ
    return next((unit_s for unit_s in units_s if 1 / high_hz < step * unit_s < 1 / low_hz), None)


def _period(times: Floats) -> float:
    """Roughly the time from sample to sample, over spans that outlast a burst."""
    span = max(min(len(times) // 4, 512), 1)
    return float(np.median(times[span:] - times[:-span])) / span


def _breaks(times_s: Floats) -> list[int]:
    """The samples at which the times jump and stay shifted, unlike jitter and bursts."""
    steps = np.diff(times_s)
    usual = float(np.median(steps))
    jumps = np.abs(steps - usual) > 0.6 * usual
    period = _period(times_s)
    is_exact = usual > period / 2 and not (jumps & (np.abs(steps) < 1.6 * usual)).any()
    if is_exact and np.mean(steps < 0) < 0.005:
        return [int(index) + 1 for index in np.flatnonzero(jumps)]
    lag = times_s - period * np.arange(len(times_s))
    reach = max(min(len(steps) // 8, 64), 1)
    jitter = float(np.quantile(np.abs(lag[reach:] - lag[:-reach]), 0.8))
    least = max(4 * jitter, 3 * abs(period), _SHORTEST_GAP_S)
    found = []
    for index in np.flatnonzero(np.abs(steps - period) > least) + 1:
        # A late packet is followed by a burst that catches up. A loss is never caught up.
        shift = lag[index : index + 512].min() - lag[max(index - 512, 0) : index].min()
        if steps[index - 1] < 0 or shift > least / 2:
            found.append(int(index))
    return found


def measured_rate_hz(times_s: Floats) -> float | None:
    """The slope of the times between gaps, rounded to the nominal rate that it stands for."""
    products = squares = 0.0
    breaks = _breaks(times_s)
    for part in np.split(times_s - times_s[0], breaks):
        index = np.arange(len(part)) - (len(part) - 1) / 2
        products += float(index @ (part - part.mean()))
        squares += float(index @ index)
    if not squares < products * _HIGHEST_MEASURED_HZ:
        return None  # the times stand still, or the whole file came in a burst or two
    rate_hz = squares / products
    # Times that a computer stamped on arrival give the rate only roughly, more so in a short file.
    errors = np.delete(np.abs(np.diff(times_s) * rate_hz - 1), [index - 1 for index in breaks])
    jittery = np.quantile(errors, 0.98) > 0.6
    tolerance = min(0.008 + errors.max() / len(errors), 0.1) if jittery else 0.001
    nominal_hz = min(_COMMON_RATES_HZ, key=lambda hz: abs(rate_hz / hz - 1))
    if abs(rate_hz / nominal_hz - 1) < tolerance:
        return float(nominal_hz)
    return float(round(rate_hz)) if abs(round(rate_hz) / rate_hz - 1) < 2e-4 else round(rate_hz, 3)


def gaps_in(times_s: Floats, rate_hz: float) -> tuple[tuple[int, int], ...]:
    """(index of the sample after a gap, samples lost)."""
    if len(times_s) < 2:
        return ()
    return tuple(
        (index, max(round(float(times_s[index] - times_s[index - 1]) * rate_hz) - 1, 0))
        for index in _breaks(times_s)
    )
