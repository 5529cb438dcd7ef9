"""True replies, cut and corrupted on the way, are understood or give a `DeviceError`."""

import contextlib
import time

from hypothesis import given, settings
from hypothesis import strategies as st

from bcid.errors import DeviceError
from bcid.ports import Context, Display
from bcid_drivers.arduino.driver import FrameSettings
from bcid_drivers.brick import WheelSettings
from bcid_drivers.simulated.frame import SimulatedFrame
from bcid_drivers.simulated.robot import SimulatedRobot
from tests.breaking import broken
from tests.support import FakeClock


def through_a_bad_wire(build, data, calls_of):
    """The damage is drawn from a clean run beforehand, as retries depend on the real time."""
    replies = []
    _through(build(), calls_of, lambda reply: replies.append(reply) or reply)
    damaged = iter([data.draw(st.none() | broken(reply)) for reply in replies])
    driver = build()
    _through(driver, calls_of, lambda reply: reply if (bad := next(damaged, None)) is None else bad)
    return driver


def _through(driver, calls_of, wire):
    exchange = driver.device.exchange
    driver.device.exchange = lambda sent: (reply := exchange(sent)) and wire(reply)
    for call in (driver.open, *calls_of(driver)):
        began_s = time.process_time()
        try:
            call()
        except DeviceError as error:
            assert error.cause.startswith("The ")
        assert time.process_time() - began_s < 1
    with contextlib.suppress(DeviceError):
        driver.close()
    driver.device.exchange = exchange


@settings(max_examples=150)
@given(st.data())
def test_the_frame_works_again_after_any_replies(data):
    shown = Display((13, 17, 0, 0))
    frame = through_a_bad_wire(
        lambda: SimulatedFrame(FrameSettings(driver="simulated"), Context(clock=FakeClock())),
        data,
        lambda frame: [lambda: frame.show(shown)] * 3,
    )
    frame.open()
    frame.show(shown)
    assert frame.device.lights().frequencies_hz[0] == 13


@settings(max_examples=150)
@given(st.data())
def test_the_robot_stands_after_any_replies(data):
    clock = FakeClock()
    robot = through_a_bad_wire(
        lambda: SimulatedRobot(WheelSettings(driver="simulated"), Context(clock=clock)),
        data,
        lambda robot: [robot.battery, lambda: robot.move("forward", 1), robot.battery],
    )
    pose = robot.device.wheels.pose()
    clock.now_s += 5
    assert robot.device.wheels.pose() == pose
