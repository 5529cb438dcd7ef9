"""The safety rules, in the whole daemon under a simulated clock."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bcid.errors import InputError
from tests.lockstep import Lockstep, Troubled, simulated_subject

TROUBLES = [
    "pause",
    *(f"{name} gone" for name in ("source", "robot", "frame")),
    *(f"{name} stalls" for name in ("source", "engine", "frame")),
]


@settings(max_examples=40)
@given(st.lists(st.tuples(st.sampled_from(TROUBLES), st.sampled_from([1.6, 3, 7])), max_size=3))
def test_the_whole_daemon_stands_through_any_trouble_and_a_window_more(troubles):
    daemon = Troubled()
    daemon.until(lambda: daemon.moving)
    for trouble, seconds in troubles:
        daemon.set(trouble, True)
        daemon.run(1.3 if trouble == "frame stalls" else 1)
        for _ in range(round((seconds - 1) / daemon.tick_s)):
            assert not daemon.moving
            daemon.tick()
        assert not daemon.lit or seconds < 5
        daemon.set(trouble, False)
        assert daemon.until(lambda: daemon.moving) >= 0.95


@pytest.mark.parametrize("trouble", ["source gone", "robot gone", "source stalls"])
def test_the_leds_go_dark_after_five_seconds_and_not_at_once(trouble):
    daemon = Troubled()
    daemon.until(lambda: daemon.moving)
    daemon.set(trouble, True)
    assert 4 < daemon.until(lambda: not daemon.lit) <= 5


@pytest.mark.parametrize("speed", [1.5, 2, 5, 100])
def test_a_backlog_is_never_acted_on_however_it_drains(speed):
    daemon = Troubled()
    daemon.until(lambda: daemon.moving)
    source = daemon.rig.devices.source
    take = source.take
    source.take = lambda n_samples: take(min(n_samples, round(speed * 256 * daemon.tick_s)))
    daemon.set("source stalls", True)
    daemon.run(3)
    daemon.set("source stalls", False)
    daemon.until(lambda: daemon.moving)
    assert daemon.clock() - 1000 - daemon.decisions[-1].t < 0.2


@pytest.mark.parametrize(("speed", "stops"), [(0.5, 1), (0.94, 1), (0.96, 0), (1.04, 0), (1.06, 1)])
@pytest.mark.parametrize("tick_s", [0.05, 0.2])
def test_a_rate_over_five_per_cent_off_stops_the_robot_within_ten_seconds(speed, stops, tick_s):
    daemon = Troubled()
    daemon.tick_s = tick_s
    daemon.rig.devices.source._clock = lambda: speed * daemon.clock()
    daemon.run(10)
    assert daemon.moving != stops
    assert (f"arrives at {256 * speed:.0f} Hz" in daemon.status()["text"]) == stops


def test_a_failure_in_a_driver_is_a_fault_and_not_a_crash():
    daemon = Troubled()
    daemon.until(lambda: daemon.moving)
    daemon.rig.devices.frame.show = lambda display: 1 / 0
    assert daemon.until(lambda: not daemon.moving) < 0.5
    assert "ZeroDivisionError" in daemon.status()["text"]


def test_a_driver_that_gives_its_eeg_transposed_is_told_so():
    daemon = Troubled()
    source = daemon.rig.devices.source
    take = source.take
    source.take = lambda n_samples: take(n_samples).T
    daemon.until(lambda: "(channels, samples)" in daemon.status()["remedy"])


def test_real_leds_need_a_screened_subject():
    with pytest.raises(InputError, match="photosensitivity_screened"):
        Lockstep(simulated_subject(frame={"driver": "arduino", "port": "/dev/null"}))


def with_stamps(daemon):
    """Make the source stamp each sample with its EEG time, as many senders do."""
    source, given = daemon.rig.devices.source, [0]
    read = source.read

    def stamped(*arguments):
        if chunk := read(*arguments):
            given.append(given[-1] + chunk.eeg.shape[1])
            return replace(chunk, stamps_s=np.arange(*given[-2:]) / 256)
        return None

    source.read = stamped
    return source


@pytest.mark.parametrize("samples_a_tick", [33, 35, 39])  # 32 is real time
def test_stamps_that_follow_on_give_away_even_a_slow_backlog(samples_a_tick):
    daemon = Troubled()
    daemon.tick_s, source = 0.125, with_stamps(daemon)
    daemon.until(lambda: daemon.moving)
    take = source.take
    source.take = lambda n_samples: take(min(n_samples, samples_a_tick))
    daemon.set("source stalls", True)
    daemon.run(2)
    daemon.set("source stalls", False)
    daemon.until(lambda: daemon.moving, 90)
    assert daemon.clock() - 1000 - daemon.decisions[-1].t < 0.4


@pytest.mark.parametrize(("speed", "lost_s"), [(1, 3), (0.97, 0.3)])
def test_a_sender_that_loses_time_for_good_is_not_held_against_it(speed, lost_s):
    daemon = Troubled()
    source, lost = with_stamps(daemon), [0]
    source._clock = lambda: speed * daemon.clock() - lost[0]
    daemon.run(8)
    lost[0] = lost_s
    daemon.run(lost_s + 4.5 * (lost_s > 1))
    for _ in range(200):
        daemon.tick()
        assert daemon.status()["state"] == "driving", daemon.status()["text"]


def test_the_leds_go_dark_when_brief_defects_spoil_every_window():
    daemon = Troubled()
    daemon.until(lambda: daemon.moving)
    source, chunks = daemon.rig.devices.source, itertools.count()
    take = source.take
    source.take = lambda n_samples: take(n_samples) * (1 if next(chunks) % 20 > 7 else np.nan)
    assert daemon.until(lambda: not daemon.lit) <= 5
    source.take = lambda n_samples: np.ones_like(take(n_samples))
    daemon.until(lambda: "is flat" in daemon.status()["text"], 2)  # the cause is kept up to date


def test_a_fault_that_flaps_does_not_flood_the_log(caplog):
    daemon = Troubled()
    daemon.rig.devices.robot.battery = lambda: 1 / 0
    daemon.run(200)
    assert 10 <= caplog.text.count("ZeroDivisionError") <= 14
