"""The bytes between the driver and a stock brick, written out in full.

The virtual brick shares the driver's constants, so it would not notice a wrong one.
"""

import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from bcid.errors import DeviceError, LateReplyError
from bcid.ports import Context
from bcid_drivers.ev3 import driver
from bcid_drivers.wires import MemoryWire
from tests.support import FakeClock

BRAKE, COAST = "A3 00 06 01", "A3 00 06 00"


class Brick:
    """Notes each request's code. `answer` makes a reply's body from the request's counter."""

    def __init__(self):
        self.codes = []
        self.answer = lambda counter: counter + b"\x02"

    def exchange(self, received):
        if not received:
            return b""
        self.codes.append(received[7:].hex(" ").upper())
        body = self.answer(received[2:4])
        return struct.pack("<H", len(body)) + body if body else b""


def connected(**settings):
    class Wired(driver.Ev3Robot):
        real = False  # so that it does not wait for motors to brake

        def _connect(self):
            return MemoryWire(brick)

    brick = Brick()
    settings = driver.Ev3Settings(driver="ev3", address="/unused", **settings)
    robot = Wired(settings, Context(clock=FakeClock()))
    robot.open()
    return robot, brick


def test_a_link_starts_with_a_stop_and_ends_with_the_brake_let_go():
    robot, brick = connected()
    robot.move("forward", 0.4)
    robot.close()
    assert brick.codes == [BRAKE, "AF 00 06 1E 00 82 90 01 00 01", BRAKE, COAST]


@pytest.mark.parametrize(
    ("settings", "left", "right"),
    [
        ({}, "02 31", "04 0F"),
        ({"left_motor": "A", "right_motor": "D"}, "01 31", "08 0F"),
        ({"turn_speed_percent": 32}, "02 81 E0", "04 81 20"),
        ({"reverse_left": True, "reverse_right": True}, "02 0F", "04 31"),
    ],
)
def test_each_motors_port_and_speed_in_a_left_turn(settings, left, right):
    robot, brick = connected(**settings)
    robot.move("left", 0.128)
    assert brick.codes[-1] == f"AF 00 {left} 00 82 80 00 00 01 AF 00 {right} 00 82 80 00 00 01"


def test_no_move_lasts_0_ms_which_can_mean_for_ever():
    robot, brick = connected()
    robot.move("forward", 0.0001)
    assert brick.codes[-1] == "AF 00 06 1E 00 01 00 01"


def test_one_motor_cannot_be_both_wheels():
    with pytest.raises(ValidationError, match="both C"):
        connected(left_motor="C")


def test_a_refused_move_is_a_fault_and_has_a_stop_behind_it():
    robot, brick = connected()
    brick.answer = lambda counter: counter + b"\x04"
    with pytest.raises(DeviceError, match="refused a move"):
        robot.move("forward", 0.4)
    assert brick.codes[-1] == BRAKE


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda counter: counter + b"\x04", "does not acknowledge a stop"),
        (lambda counter: b"\x01\x00\x02", "does not acknowledge a stop"),
        (lambda counter: counter + b"\x07", "garbage"),
        (lambda counter: counter + b"\x02" + bytes(1022), "garbage"),
    ],
    ids=["refusal", "an earlier command's reply", "unknown type", "too long"],
)
def test_what_is_no_acknowledgement_of_a_stop(answer, words):
    robot, brick = connected()
    brick.answer = answer
    with pytest.raises(DeviceError, match=words):
        robot.stop()


def test_an_earlier_reply_does_not_answer_a_move():
    robot, brick = connected()
    brick.answer = lambda counter: b"\x01\x00\x02"
    with pytest.raises(LateReplyError):
        robot.move("forward", 0.4)


def test_the_counter_wraps_round():
    robot, brick = connected()
    robot._counter = 2**16 - 2  # some hours of driving
    for _ in range(3):
        robot.move("forward", 0.4)
    assert len(brick.codes) == 4


@given(st.floats(width=32), st.integers(0, 255))
def test_any_battery_reading_is_sane_or_is_none(volts, percent):
    robot, brick = connected()
    brick.answer = lambda counter: counter + b"\x02" + struct.pack("<fB", volts, percent)
    battery = robot.battery()
    if 0 < volts < float("inf"):
        assert (battery.volts, battery.percent) == (round(volts, 2), min(percent, 100))
    else:
        assert battery is None
