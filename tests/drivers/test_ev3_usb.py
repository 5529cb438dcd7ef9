import contextlib
import errno
import os
import threading

import pytest

from bcid.errors import DeviceError, LateReplyError
from bcid.ports import Context
from bcid_drivers import bluetooth
from bcid_drivers.ev3 import usb
from bcid_drivers.ev3.driver import Ev3Robot, Ev3Settings
from bcid_drivers.ev3dev import Ev3devSettings
from tests.drivers.bricks import SERIAL, UsbBus
from tests.live_support import MoodyBrick
from tests.support import ROOT, FakeClock, wait_for

OTHER = "001653112233"


@pytest.fixture
def bus(tmp_path, monkeypatch):
    monkeypatch.setattr(bluetooth, "paired_devices", list)
    made = UsbBus(tmp_path, monkeypatch)
    made.plug("hidraw0", serial="", ids="0000046D:0000C31C")  # a keyboard
    return made


def opened(address):
    robot = Ev3Robot(Ev3Settings(driver="ev3", address=address), Context())
    robot.open()
    return contextlib.closing(robot)


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("USB", "usb"),
        ("usb://00:16:53:aa:bb:cc", f"usb://{SERIAL}"),
        ("WiFi://10.0.0.7/", "wifi://10.0.0.7"),
        ("wifi://ev3.lab:5556", "wifi://ev3.lab:5556"),
    ],
)
def test_only_the_stock_firmware_takes_these_addresses(written, plain):
    assert Ev3Settings(driver="ev3", address=written).address == plain
    with pytest.raises(ValueError, match="write a Bluetooth address"):
        Ev3devSettings(driver="ev3dev", address=written)


@pytest.mark.parametrize("address", ["usb://", "usb://12", "usb0", "wifi", "wifi://", "wifi://a:0"])
def test_a_wrong_address_is_told_the_forms(address):
    with pytest.raises(ValueError, match="write usb, wifi://HOST, a Bluetooth"):
        Ev3Settings(driver="ev3", address=address)


def test_it_drives_the_only_brick(bus):
    brick = bus.plug("hidraw1", brick=MoodyBrick())
    with opened("usb") as robot:
        robot.move("right", 0.4)
        assert robot.battery().volts == 7.8
    assert brick.motions == [(0, 0), (15, -15), (0, 0)]
    assert [found.settings for found in Ev3Robot.discover()] == [{"address": "usb"}]


@pytest.mark.parametrize("busy_s", [0.9, 60])
def test_a_stop_overwrites_an_unread_move_and_nothing_overwrites_the_stop(bus, busy_s):
    brick = bus.plug("hidraw1", brick=MoodyBrick(FakeClock()))  # so that no move ends by itself
    with opened("usb") as robot:
        robot.move("forward", 0.4)
        brick.stall(60)
        with pytest.raises(LateReplyError):
            robot.move("left", 0.4)
        waking = threading.Timer(busy_s - 0.4, brick.stall, [0])
        waking.start()
        with contextlib.nullcontext() if busy_s < 2 else pytest.raises(DeviceError):
            robot.stop()  # it must not wait for the move's reply, which never comes
    waking.cancel()
    brick.stall(0)
    wait_for(lambda: not brick.moving)
    assert brick.motions == [(0, 0), (30, 30), (0, 0)]


def test_it_does_not_choose_among_several(bus):
    first, second = (
        bus.plug(f"hidraw{n}", serial, brick=MoodyBrick())
        for n, serial in [(1, SERIAL), (2, OTHER)]
    )
    with pytest.raises(DeviceError, match=f"(?s)Several.*usb://{SERIAL} or usb://{OTHER}"):
        opened("usb")
    with opened(Ev3Robot.discover()[1].settings["address"]) as robot:
        robot.move("forward", 0.4)
    assert (first.motions, second.motions[1]) == ([], (30, 30))


def test_a_missing_brick_is_named(bus):
    with pytest.raises(DeviceError, match="No brick is on USB"):
        opened("usb")
    bus.plug("hidraw1")
    with pytest.raises(DeviceError, match=f"(?s){OTHER} is not on USB.*usb://{SERIAL}"):
        opened(f"usb://{OTHER}")


def test_a_second_program_is_kept_out(bus):
    bus.plug("hidraw1")
    with contextlib.closing(usb.connect("usb")), pytest.raises(DeviceError, match="in use"):
        opened("usb")
    usb.connect("usb").close()


def test_a_closed_device_is_given_the_rule_that_we_ship(bus, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EACCES, "Permission denied")

    bus.plug("hidraw1")
    with monkeypatch.context() as patch, pytest.raises(DeviceError) as raised:
        patch.setattr(os, "open", refuse)
        opened("usb")
    assert usb.UDEV_RULE in raised.value.remedy
    assert usb.UDEV_RULE in (ROOT / "systemd/70-bcid.rules").read_text().splitlines()
