"""The sampling rate and the jumps that time stamps show.

Exact stamps show each lost sample, as they do live. A file also lets us look ahead, so stamps with
jitter show a longer loss: a late packet is caught up with, and a loss never is.
"""

from itertools import pairwise

import numpy as np

from bcid.common.arrays import Floats

COMMON_RATES_HZ = (
    *(100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600),
    *(1000, 1024, 1200, 2000, 2048, 2400, 4000, 4096, 4800),
)
_HIGHEST_MEASURED_HZ = 33_000
_SHORTEST_GAP_S = 0.04  # that times with jitter can show
_EXACT = 0.01  # of a sample period
_CATCH_UP = 512  # samples, within which a late packet is caught up with


def rough_period(times: Floats) -> float:
    """Roughly the time from sample to sample, over spans that are longer than a burst."""
    span = max(min(len(times) // 4, _CATCH_UP), 1)
    return float(np.median(times[span:] - times[:-span])) / span


def jumps_in(times_s: Floats) -> dict[int, float]:
    """The samples at which the times jump and stay shifted, and by how many seconds."""
    if len(times_s) < 3:
        return {}
    steps = np.diff(times_s)
    usual = float(np.median(steps))
    odd = np.abs(steps - usual) > 0.6 * usual
    short = np.count_nonzero(odd & (steps < usual))
    # Jitter makes short steps as well as long ones. A clock that is set makes only a few.
    bunched = np.count_nonzero(odd & (np.abs(steps) < usual))
    few_short = not bunched and short <= 0.005 * len(steps) + 1
    if usual > max(rough_period(times_s) / 3, 0) and few_short and _are_exact(steps[~odd] / usual):
        period = float(steps[~odd].mean())
        return _lasting({int(i) + 1: float(steps[i]) - period for i in np.flatnonzero(odd)})
    return _jumps_in_jitter(times_s)


def _are_exact(steps: Floats) -> bool:
    """Whether steps of about 1 are all alike, or of two sizes, as rounded times give."""
    if not len(steps):
        return False
    low, high = np.quantile(steps, [0.02, 0.98])
    return bool(np.mean(np.minimum(np.abs(steps - low), np.abs(steps - high)) < _EXACT) > 0.9)


def _lasting(jumps: dict[int, float]) -> dict[int, float]:
    """Without those that the next one undoes: a few stamps were wrong, and nothing was lost."""
    for (first, out_s), (second, back_s) in pairwise(list(jumps.items())):
        if first in jumps and second - first < _CATCH_UP and abs(out_s + back_s) < 0.1 * abs(out_s):
            del jumps[first], jumps[second]
    return jumps


def _jumps_in_jitter(times_s: Floats) -> dict[int, float]:
    steps, period = np.diff(times_s), rough_period(times_s)
    lag = times_s - times_s[0] - period * np.arange(len(times_s))
    span = max(min(len(steps) // 8, 64), 1)
    jitter = float(np.quantile(np.abs(lag[span:] - lag[:-span]), 0.8))
    sure_s = least_s = max(4 * jitter, 3 * abs(period), _SHORTEST_GAP_S)
    if (n_blocks := len(lag) // 256) >= 8:
        # The least delayed sample of each block is far steadier than the rest, even in bursts.
        earliest = lag[: 256 * n_blocks].reshape(-1, 256).argmin(axis=1) + 256 * np.arange(n_blocks)
        drift = float(np.median(np.diff(lag[earliest]) / np.diff(earliest)))
        lag, period = lag - drift * np.arange(len(lag)), period + drift
        unsteady_s = float(np.quantile(np.abs(np.diff(lag[earliest])), 0.75))
        least_s = min(sure_s, max(10 * unsteady_s, 3 * abs(period), 2 * _SHORTEST_GAP_S))
    backs = np.append(np.flatnonzero(steps < -sure_s) + 1, len(lag))
    found: dict[int, float] = {}
    last = 0
    for index in (np.flatnonzero((steps - period > least_s) | (steps < -sure_s)) + 1).tolist():
        end = min(index + 2 * _CATCH_UP, int(backs[np.searchsorted(backs[:-1], index, "right")]))
        shift_s = float(lag[index:end].min() - lag[max(index - _CATCH_UP, last) : index].min())
        needed_s = sure_s / 2 if end - index < 256 or least_s == sure_s else least_s
        if steps[index - 1] < 0 or shift_s > needed_s:
            found[last := index] = shift_s
    return _lasting(found)


def period_s(times_s: Floats, jumps: dict[int, float]) -> float:
    """The slope of the times between their jumps."""
    products = squares = 0.0
    for part in np.split(times_s - times_s[0], list(jumps)):
        index = np.arange(len(part)) - (len(part) - 1) / 2
        products += float(index @ (part - part.mean()))
        squares += float(index @ index)
    return products / squares if squares else 0.0


def measured_rate_hz(times_s: Floats) -> float | None:
    """Rounded to the nominal rate that it stands for."""
    jumps = jumps_in(times_s)
    period = period_s(times_s, jumps)
    if not 1 / _HIGHEST_MEASURED_HZ < period < 1e3:
        return None  # the times stand still, or the whole file came in a burst or two
    rate_hz = 1 / period
    # Times that a computer stamped on arrival give the rate only roughly, more so in a short file.
    errors = np.delete(np.abs(np.diff(times_s) * rate_hz - 1), [index - 1 for index in jumps])
    jittery = np.quantile(errors, 0.98) > 0.6
    tolerance = min(0.008 + errors.max() / len(errors), 0.1) if jittery else 0.001
    nominal_hz = min(COMMON_RATES_HZ, key=lambda hz: abs(rate_hz / hz - 1))
    if abs(rate_hz / nominal_hz - 1) < tolerance:
        return float(nominal_hz)
    return float(round(rate_hz)) if abs(round(rate_hz) / rate_hz - 1) < 2e-4 else round(rate_hz, 3)
