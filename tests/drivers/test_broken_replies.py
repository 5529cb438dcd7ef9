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


def through_a_bad_wire(driver, data, calls):
    exchange = driver.device.exchange

    def garbled(received):
        reply = exchange(received)
        return data.draw(st.just(reply) | broken(reply)) if reply else reply

    driver.device.exchange = garbled
    for call in (driver.open, *calls):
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
    frame = SimulatedFrame(FrameSettings(driver="simulated"), Context(clock=FakeClock()))
    shown = Display((13, 17, 0, 0))
    through_a_bad_wire(frame, data, [lambda: frame.show(shown)] * 3)
    frame.open()
    frame.show(shown)
    assert frame.device.lights().frequencies_hz[0] == 13


@settings(max_examples=150)
@given(st.data())
def test_the_robot_stands_after_any_replies(data):
    clock = FakeClock()
    robot = SimulatedRobot(WheelSettings(driver="simulated"), Context(clock=clock))
    through_a_bad_wire(
        robot, data, [robot.battery, lambda: robot.move("forward", 1), robot.battery]
    )
    pose = robot.device.wheels.pose()
    clock.now_s += 5
    assert robot.device.wheels.pose() == pose
