"""What a frame is told to show, and the account of the shifts."""

import math

import pytest

from bcid.control.challenges import Challenges, Request
from bcid.ports import DARK, Display

PLAIN = Display((13.0, 17.0, 21.0, 15.0))


def show(challenges, now_s, verdict=0, plain=PLAIN, is_permitted=True, late_s=0.0, **more):
    request = None if verdict is None else Request("right", 1, verdict)
    display = challenges.display(plain, request, is_permitted, now_s, **more)
    return display, challenges.confirmed(now_s + late_s)


def test_one_light_moves_by_four_tenths_of_a_cycle():
    challenges = Challenges()
    assert show(challenges, 4, None) == (PLAIN, None)
    assert show(challenges, 5) == (Display((13, 18.6, 21, 15)), None)
    assert (challenges.ends_s, challenges.shifts.frequencies_hz[:3]) == (5.25, (0, 1.6, 0))
    assert show(challenges, 5.1, None)[0] != PLAIN
    event = {"event": "challenge", "target": "right", "cycles": 0.4, "length_s": 0.25}
    assert show(challenges, 5.25) == (PLAIN, event)
    assert challenges.shifts.cycles[:3] == pytest.approx((0, 0.4, 0))
    assert not any(challenges.shifts.frequencies_hz)
    assert (challenges.ends_s, challenges.count) == (math.inf, 1)


def test_the_shift_is_that_of_the_times_at_which_the_frame_confirmed():
    challenges = Challenges()
    show(challenges, 0, late_s=0.02)
    assert challenges.shifts.at_s == 0.02
    assert show(challenges, 0.3, late_s=0.095)[1]["cycles"] == 0.6
    assert challenges.shifts.cycles[1] == pytest.approx(0.6)


@pytest.mark.parametrize(("step_ticks", "starts"), [(1, [0, 8, 16, 24]), (20, [0, 20])])
def test_starts_are_a_second_apart_and_no_verdict_is_served_twice(step_ticks, starts):
    challenges = Challenges()
    nudged = [n for n in range(32) if show(challenges, n / 8, n // step_ticks)[0] != PLAIN]
    assert nudged == [start + n for start in starts for n in (0, 1)]
    assert challenges.shifts.cycles[1] == pytest.approx(0.4 * len(starts))


@pytest.mark.parametrize(
    ("light_hz", "refresh_hz", "shown_hz"),
    [(58, None, 59.6), (59, None, 57.4), (27, 60, 28.6), (28, 60, 26.4), (28, 144, 29.6),
     (59, 240, 57.4), (2, 6, 2), (0, None, 0)],
)  # fmt: skip
def test_the_light_stays_within_what_the_frame_can_show(light_hz, refresh_hz, shown_hz):
    challenges, plain = Challenges(), Display((13, light_hz, 0, 0))
    display, _ = show(challenges, 0, plain=plain, refresh_hz=refresh_hz)
    assert display.frequencies_hz == pytest.approx((13, shown_hz, 0, 0))
    show(challenges, 0.25, plain=plain)
    assert challenges.shifts.cycles[1] == pytest.approx((shown_hz - light_hz) / 4)


@pytest.mark.parametrize("change", [{"plain": DARK}, {"is_permitted": False}])
def test_the_dark_or_a_fault_ends_one_early_and_starts_none(change):
    challenges = Challenges()
    show(challenges, 0)
    display, event = show(challenges, 0.1, **change)
    assert (display, event["cycles"]) == (change.get("plain", PLAIN), 0.16)
    assert show(challenges, 5, 1, **change) == (display, None)


def test_one_that_the_frame_never_confirmed_moved_nothing():
    challenges = Challenges()
    challenges.display(PLAIN, Request("right", 1, 0), True, 0)
    assert challenges.frame_lost(0.5) is None
    assert (challenges.count, any(challenges.shifts.cycles)) == (0, False)
    assert show(challenges, 0.6, None)[0] == PLAIN
