import socket

import pytest

from bcid.setup.doctor.outputs import check_robot
from bcid.setup.init.device_menu import in_sight
from bcid.subject.devices import Devices
from bcid_drivers import bluetooth
from bcid_drivers.ev3 import beacon
from tests.drivers.bricks import SERIAL, UsbBus, WifiBrick
from tests.drivers.test_ev3_wifi import free_port
from tests.lockstep import simulated_subject


@pytest.fixture
def on_wifi(tmp_path, monkeypatch):
    """And another on USB."""
    port = free_port(socket.SOCK_DGRAM)
    monkeypatch.setenv(beacon.VARIABLE, f"127.0.0.1:{port}")
    monkeypatch.setattr(beacon, "LISTEN_S", 0.7)
    monkeypatch.setattr(bluetooth, "paired_devices", list)
    UsbBus(tmp_path, monkeypatch).plug("hidraw0")
    with WifiBrick(("127.0.0.1", port)) as far:
        yield far


def test_init_offers_both(on_wifi):
    assert [choice.section for choice in in_sight("robot")[0]] == [
        {"driver": "ev3", "address": "usb"},
        {"driver": "ev3", "address": on_wifi.address},
    ]


def test_doctor_lists_them_when_the_brick_is_not_at_its_address(on_wifi):
    robot = {"driver": "ev3", "address": "usb://001653000000", "allow_non_live_source": True}
    subject = simulated_subject(robot=robot)
    failed, *others = check_robot(subject, Devices.of(subject, subject.context()).robot, None, None)
    assert "is not on USB" in failed.text
    assert f"{SERIAL} on USB" in others[0].text and "`address: usb`" in others[0].remedy
    assert f"`address: {on_wifi.address}`" in others[1].remedy
    assert on_wifi.peers == []
