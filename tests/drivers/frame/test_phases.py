"""The phases that the driver reports, against the compiled firmware's pins."""

from pathlib import Path

import numpy as np
import pytest

from bcid.errors import DeviceError
from bcid.ports import DARK, Context, Display
from bcid.setup import firmware
from bcid_drivers.arduino.protocol import SHOW_BODY, TICK_HZ, TICK_WRAP, Kind, Message, Reader
from bcid_drivers.simulated.frame import SimulatedFrame, VirtualFrame
from benchmarks.arrivals import Pattern
from benchmarks.phase_error.lights import Light
from benchmarks.phase_error.runs import with_leds
from tests.drivers.frame.uno import OnUsb, Uno
from tests.support import FakeClock

FOUR = Display((7.0, 13.37, 35.0, 58.0))
NUDGED = Display((7.0, 13.37 + 1.6, 35.0, 58.0))


@pytest.fixture(scope="module")
def released_image(image):
    return firmware.build(Path(__file__).parents[2] / "formats/frame-f8c213b")


def opened(device, clock, **settings):
    """The real driver, on a wire in memory."""
    frame = SimulatedFrame(
        SimulatedFrame.Settings(driver="simulated", **settings), Context(clock=clock)
    )
    frame.device = device
    frame.open()
    return frame


def reports_of(frame, clock, displays):
    reports = []
    for display in displays:
        due_s = clock() + 0.25
        frame.show(display)
        reports.append(frame.phases())
        clock.now_s = due_s
    return reports


@pytest.mark.parametrize(
    ("clock_error", "settings"),
    [(0.005, {}), (-0.005, {"trim_clock": False}), (-0.005, {"brightness_percent": 18})],
)
def test_they_match_the_pins_through_challenges_darkness_and_a_reset(
    simavr, image, clock_error, settings
):
    clock, uno = FakeClock(), Uno(simavr, image, clock_error)
    board = OnUsb(uno, clock)
    frame = opened(board, clock, **settings)
    displays = [DARK] * 16 + ([FOUR] * 3 + [NUDGED]) * 10 + [DARK] + [FOUR] * 4
    reports = reports_of(frame, clock, displays)
    board.reset()
    with pytest.raises(DeviceError, match="has reset"):
        frame.show(FOUR)
    frame.close()
    assert frame.phases() is None
    frame.open()
    reports += reports_of(frame, clock, [DARK] * 16 + [FOUR] * 4)
    for led, hz in enumerate(FOUR.frequencies_hz):
        light = Light.of_pin(uno, led, hz, board.power_up_s)
        claimed = light.as_reported(reports, led)
        errors_s = light.errors_s(claimed)
        assert np.isnan(errors_s).sum() <= 3  # a first flash may begin just before its report
        assert np.nanmax(np.abs(errors_s)) < 0.001
        assert np.nanmax(np.abs((claimed + 0.5) % 1 - 0.5)) / hz < 0.003  # 0 starts a flash


@pytest.mark.parametrize("trouble", ["ticks wrap", "computer sleeps"])
def test_they_stay_true_when_a_count_jumps(trouble):
    clock, ahead_s = FakeClock(), 0.0
    device = VirtualFrame(lambda: clock() * 1.005 + ahead_s)
    frame = opened(device, clock)
    if trouble == "ticks wrap":
        ahead_s = TICK_WRAP / TICK_HZ - 6
    else:
        reports_of(frame, clock, [DARK] * 20)
        ahead_s = 3600.0
    reports_of(frame, clock, [DARK] * 4)
    for _ in range(40):
        (report,) = reports_of(frame, clock, [FOUR])
        claimed = report.cycles[2] + report.frequencies_hz[2] * (clock() - report.at_s)
        assert abs((claimed - device.phases_cycles()[2] + 0.5) % 1 - 0.5) / 35 < 0.0003


def test_the_released_firmware_gives_none_but_can_be_challenged(simavr, released_image):
    clock, uno = FakeClock(), Uno(simavr, released_image)
    frame = opened(OnUsb(uno, clock), clock, trim_clock=False)
    assert frame.keeps_phase
    assert reports_of(frame, clock, [FOUR] * 3 + [NUDGED] + [FOUR] * 3) == [None] * 7
    starts_s = uno.flashes(1)[:, 0]
    assert len(starts_s) - 1 - 13.37 * np.ptp(starts_s) == pytest.approx(0.4, abs=0.05)


def test_a_released_daemon_hears_what_the_released_firmware_would_say(
    simavr, image, released_image
):
    show = Message(Kind.SHOW, 2, SHOW_BODY.pack(13_000_000, 0, 0, 0, 1, 100))
    requests = [show, Message(Kind.START, 1), show, Message(Kind.SHOW, 3), show]
    heard = []
    for each in (released_image, image):
        uno = Uno(simavr, each)
        sent = uno.exchange(b"") + b"".join(uno.exchange(r.encode()) for r in requests)
        said = [
            (m.version, m.kind, m.sequence, m.body[:1], len(m.body)) for m in Reader().feed(sent)
        ]
        heard.append((said, uno.lights()))
    assert heard[0] == heard[1] and len(heard[0][0]) == 6


def test_a_decoder_is_given_the_pins_phase_within_2_ms(simavr, image):
    delays_s = np.random.default_rng(0).exponential(0.003, 5000)
    errors = with_leds(simavr, image, Pattern(250, delays_s), 40)
    assert len(errors.shifts_cycles) > 15 and errors.known_share > 0.6 and not errors.faults
    assert np.nanmax(np.abs(errors.given_s)) < 0.002
