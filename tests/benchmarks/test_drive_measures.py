"""The closed loop's figures, on drives whose answers are known."""

import math

import pytest

from benchmarks.drive import table
from benchmarks.drive.driver import Lap
from benchmarks.drive.measures import Moment, measure

TICK_S = 0.25


def figures(*spells, laps=()):
    """Each spell is its seconds, the gaze and the motion, and perhaps more of a `Moment`."""
    moments = []
    for seconds, gaze, motion, *more in spells:
        turn_rad_s = {"left": 0.5, "right": -0.5}.get(motion, 0)
        fields = {"activity": "lap", "turn_rad_s": turn_rad_s} | dict(*more)
        moments += [Moment(gaze=gaze, motion=motion, **fields)] * round(seconds / TICK_S)
    return measure(moments, laps, TICK_S)


def test_a_late_robot_overshoots_but_makes_no_unasked_move():
    found = figures(
        (1, "right", None),
        (3, "right", "right"),
        (2, "forward", "right"),
        (4, "forward", "forward"),
    )
    assert found["overshoot_deg"] == pytest.approx(math.degrees(2 * 0.5))
    assert (found["delay_s"], found["longest_delay_s"]) == (1.5, 2)
    assert (found["obeyed_percent"], found["obeyed_right_percent"]) == (70, 75)
    assert (found["unasked_in_laps"], found["obeyed_left_percent"]) == (0, None)


def test_a_move_is_unasked_unless_its_light_was_just_looked_at():
    resting = {"activity": "rest"}
    found = figures(
        (1, "left", None),
        (1, "forward", None),
        (1, "forward", "left"),  # late
        (2, "forward", "right"),
        (5, "right", "right"),
        (5, "stop", None, resting),
        (3, None, "forward", resting),
    )
    assert (found["unasked_in_laps"], found["unasked_at_rest"]) == (1, 1)
    assert (found["longest_unasked_s"], found["rest_s"]) == (3, 8)


def test_a_light_that_dies_shows_in_the_last_five_minutes():
    found = figures((1560, "forward", "forward"), (240, "forward", None, {"is_lit": False}))
    assert (found["obeyed_first_percent"], found["obeyed_last_percent"]) == (100, 20)
    assert found["dark_in_laps_s"] == 240


def test_a_lap_that_is_given_up_counts_but_one_that_is_cut_short_does_not():
    laps = [Lap(0, 30, 1, "goal"), Lap(45, 120, 2, "given up"), Lap(180, 1, 9, "cut short")]
    found = figures((1, None, None), laps=laps)
    assert (found["laps"], found["laps_given_up"]) == (1, 1)
    assert (found["lap_s"], found["bumps_a_lap"]) == (75, 1.5)


def test_a_row_shows_an_earlier_run_beside_this_one():
    assert table.row("a", {"laps": 5}, {"laps": 3}).startswith("| a | 3 → 5 | – → – |")
    assert table.medians([{"lap_s": 30}, {"lap_s": None}, {"lap_s": 40}])["lap_s"] == 35
