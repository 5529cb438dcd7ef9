"""The compiled firmware, driven by the real driver and measured at its pins."""

import random

import numpy as np
import pytest

from bcid.errors import DeviceError
from bcid.ports import COMMANDS, Display
from bcid_drivers.arduino.protocol import SHOW_BODY, Kind, Message, Reader
from tests.drivers.frame.uno import CARRIER_S, Uno

FOUR = Display((7.0, 13.37, 35.0, 60.0))


def keep_showing(frame, uno, display, seconds):
    """Send heartbeats as the daemon does, and give the time of the first."""
    frame.show(display)
    since_s = uno.clock()
    while uno.clock() < since_s + seconds:
        uno.wait(0.25)
        frame.show(display)
    return since_s


def jitter_s(flashes):
    """The spread of all edges about an even beat, for the worse of rising and falling."""
    counts = np.arange(len(flashes))
    return max(np.ptp(at - np.polyval(np.polyfit(counts, at, 1), counts)) for at in flashes.T)


def test_every_scan_frequency_is_right_with_half_duty(uno, connect, record_property):
    frame = connect(uno, uno.clock)
    errors_hz, duties = [], []
    for group in np.resize(np.arange(5, 35.5, 0.5), (4, 16)).T:
        since_s = keep_showing(frame, uno, Display(tuple(group)), 1.0)
        for led, hz in enumerate(group):
            errors_hz.append(abs(uno.frequency_hz(led, since_s) - hz))
            duties.append(np.diff(uno.flashes(led, since_s)).mean() * hz)
    record_property("worst_error_hz", float(max(errors_hz)))
    record_property("duty", (float(min(duties)), float(max(duties))))
    assert max(errors_hz) < 0.01
    assert duties == pytest.approx([0.5] * 64, abs=0.005)


def test_the_ends_of_the_range_and_the_smallest_step(uno, connect):
    wanted = (1.0, 60.0, 20.0, 20.01)
    since_s = keep_showing(connect(uno, uno.clock), uno, Display(wanted), 4.2)
    assert [uno.frequency_hz(led, since_s) for led in range(4)] == pytest.approx(wanted, abs=0.001)


@pytest.mark.parametrize("percent", [100, 18])
def test_a_saturated_line_moves_no_edge(uno, percent, record_property):
    body = SHOW_BODY.pack(*(round(hz * 1e6) for hz in FOUR.frequencies_hz), 0, percent)
    show, noise = Message(Kind.SHOW, 0, body).encode(), random.Random(0)
    uno.exchange(Message(Kind.START).encode())
    uno.wait(0.01, b"".join(show + noise.randbytes(noise.randrange(30)) for _ in range(400)))
    assert len(Reader().feed(uno.exchange(b""))) == 400
    worst_s = max(jitter_s(uno.flashes(led)) for led in range(4))
    record_property("jitter_ms", float(worst_s * 1000))
    assert worst_s < 0.0002


@pytest.mark.parametrize("percent", [5, 18, 49, 50, 80, 95, 100])
def test_brightness_is_the_duty_of_a_fast_carrier(uno, connect, percent, record_property):
    frame = connect(uno, uno.clock, brightness_percent=percent)
    since_s = keep_showing(frame, uno, Display((20.0, 0, 0, 0)), 0.5)
    flashes, edges = uno.flashes(0, since_s), uno.pin(0)
    pulses = edges[(edges >= flashes[0, 0]) & (edges <= flashes[-1, 1])].reshape(-1, 2)
    measured_percent = 100 * np.diff(pulses).sum() / len(flashes) / 0.025
    record_property("percent", float(measured_percent))
    assert measured_percent == pytest.approx(percent, abs=1)
    assert uno.frequency_hz(0, since_s) == pytest.approx(20, abs=0.01)
    if percent < 100:
        assert np.median(np.diff(pulses[:, 0])) == pytest.approx(CARRIER_S, rel=0.01)


def test_each_cue_has_its_pin_and_leaves_the_flicker_alone(uno, connect):
    frame = connect(uno, uno.clock)
    for led, cue in enumerate(COMMANDS):
        since_s = keep_showing(frame, uno, Display(FOUR.frequencies_hz, cue), 0.2)
        assert uno.lit_since(since_s) == [0, 1, 2, 3, 4 + led]
        assert uno.pin(4 + led).size == 1  # steady
    assert max(jitter_s(uno.flashes(led)) for led in range(4)) < 0.0002


def test_darkness_comes_within_a_few_milliseconds(uno, connect):
    frame = connect(uno, uno.clock)
    keep_showing(frame, uno, Display((1.0, 1.0, 1.0, 1.0), "stop"), 0.1)
    asked_s = uno.clock()
    assert len(uno.lit_since(asked_s)) == 5
    frame.show(Display())
    uno.wait(1)
    assert uno.lit_since(asked_s + 0.01) == []


@pytest.mark.parametrize("clock_error", [0.005, -0.005])
def test_a_wrong_clock_is_trimmed_with_no_jump_in_phase(
    simavr, image, connect, clock_error, record_property
):
    uno = Uno(simavr, image, clock_error)
    frame = connect(uno, uno.clock)
    since_s = keep_showing(frame, uno, FOUR, 2)
    assert uno.frequency_hz(2, since_s) / 35 - 1 == pytest.approx(clock_error, abs=0.0002)
    keep_showing(frame, uno, FOUR, 13)
    since_s = keep_showing(frame, uno, FOUR, 2)
    errors = [abs(uno.frequency_hz(n, since_s) / FOUR.frequencies_hz[n] - 1) for n in range(4)]
    record_property("trimmed_percent", float(100 * max(errors)))
    assert max(errors) < 0.0005
    assert np.diff(uno.flashes(2)[:, 0]) == pytest.approx(1 / 35, abs=0.005 / 35 + 1.1 * CARRIER_S)


def test_the_watchdog_darkens_a_board_that_hangs(uno, connect):
    frame = connect(uno, uno.clock)
    frame.show(Display((1.0, 1.0, 1.0, 1.0), "left"))
    uno.stop_timer()
    hung_s = uno.clock()
    uno.wait(0.1)
    assert len(uno.lit_since(hung_s + 0.09)) == 5
    uno.wait(1)
    assert uno.lit_since(hung_s + 0.5) == []
    with pytest.raises(DeviceError, match="has reset"):
        frame.show(FOUR)
