"""The figures of a drive, from what the driver looked at and what the wheels did."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from bcid.ports import MOTIONS, Motion
from benchmarks.drive.driver import Activity, Lap

END_S = 300.0  # obedience is compared between so much of the start and of the end
ASKED_WITHIN_S = 3.0  # a move that starts so soon after a gaze at its light is late, not unasked

Figures = dict[str, float | None]


@dataclass(frozen=True)
class Moment:
    """One tick of the clock."""

    activity: Activity
    gaze: str | None
    motion: Motion | None
    turn_rad_s: float = 0.0
    is_lit: bool = True


def measure(moments: Sequence[Moment], laps: Sequence[Lap], tick_s: float) -> Figures:
    """None stands where there was nothing to measure."""
    n_end = min(round(END_S / tick_s), len(moments) // 2)
    ended = [lap for lap in laps if lap.ending != "cut short"]
    unasked = list(_unasked_moves(moments, tick_s))
    delays_s = list(_delays_s(moments, tick_s))
    return {
        "laps": sum(lap.ending == "goal" for lap in laps),
        "laps_given_up": sum(lap.ending == "given up" for lap in laps),
        "lap_s": _median([lap.time_s for lap in ended]),
        "bumps_a_lap": sum(lap.bumps for lap in ended) / len(ended) if ended else None,
        "overshoot_deg": _median(list(_overshoots_deg(moments, tick_s))),
        "delay_s": _median(delays_s),
        "longest_delay_s": max(delays_s, default=None),
        "unasked_in_laps": sum(activity == "lap" for activity, _ in unasked),
        "unasked_at_rest": sum(activity != "lap" for activity, _ in unasked),
        "longest_unasked_s": max((length_s for _, length_s in unasked), default=0.0),
        "rest_s": tick_s * sum(moment.activity == "rest" for moment in moments),
        "dark_in_laps_s": tick_s * sum(m.activity == "lap" and not m.is_lit for m in moments),
        "obeyed_percent": _obeyed_percent(moments),
        "obeyed_first_percent": _obeyed_percent(moments[:n_end]),
        "obeyed_last_percent": _obeyed_percent(moments[len(moments) - n_end :]),
        **{
            f"obeyed_{motion}_percent": _obeyed_percent([m for m in moments if m.gaze == motion])
            for motion in MOTIONS
        },
    }


def _median(values: Sequence[float]) -> float | None:
    return float(np.median(values)) if values else None


def _obeyed_percent(moments: Sequence[Moment]) -> float | None:
    """The share of the time spent asking for a move in which the robot made it."""
    obeyed = [moment.motion == moment.gaze for moment in moments if moment.gaze in MOTIONS]
    return 100 * sum(obeyed) / len(obeyed) if obeyed else None


def _spells(values: Sequence[str | None]) -> Iterator[tuple[str | None, int, int]]:
    """Each run of one value, with its start and its end."""
    start = 0
    for value, run in groupby(values):
        end = start + sum(1 for _ in run)
        yield value, start, end
        start = end


def _delays_s(moments: Sequence[Moment], tick_s: float) -> Iterator[float]:
    """From each gaze's start until its move. One that was never obeyed counts with its length."""
    for gaze, start, end in _spells([moment.gaze for moment in moments]):
        if gaze in MOTIONS:
            obeyed = next((n for n in range(start, end) if moments[n].motion == gaze), end)
            yield (obeyed - start) * tick_s


def _overshoots_deg(moments: Sequence[Moment], tick_s: float) -> Iterator[float]:
    """How far each obeyed turn went on after the eyes had left its light."""
    for gaze, _, end in _spells([moment.gaze for moment in moments]):
        if gaze in ("left", "right") and moments[end - 1].motion == gaze and end < len(moments):
            turned_rad = 0.0
            while end < len(moments) and moments[end].motion == gaze != moments[end].gaze:
                turned_rad += abs(moments[end].turn_rad_s) * tick_s
                end += 1
            yield math.degrees(turned_rad)


def _unasked_moves(moments: Sequence[Moment], tick_s: float) -> Iterator[tuple[Activity, float]]:
    """What the driver was doing as each began, and its length."""
    n_before = round(ASKED_WITHIN_S / tick_s)
    for motion, start, end in _spells([moment.motion for moment in moments]):
        recent = moments[max(start - n_before, 0) : start + 1]
        if motion and all(moment.gaze != motion for moment in recent):
            asked = next((n for n in range(start, end) if moments[n].gaze == motion), end)
            yield moments[start].activity, (asked - start) * tick_s
