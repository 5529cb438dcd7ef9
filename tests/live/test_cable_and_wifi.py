"""The safety rules hold for a brick on USB or Wi-Fi."""

import contextlib

import pytest

from tests.drivers.bricks import UsbBus, WifiBrick
from tests.support import wait_for


class Cable:
    address = "usb"

    def __init__(self, bench, monkeypatch, stack):
        self._bench, self._bus, self._number = bench, UsbBus(bench.folder, monkeypatch), 0

    def connect(self):
        self._number += 1  # it returns under another name
        self._bus.plug(f"hidraw{self._number}", brick=self._bench.brick)

    def cut(self):
        self._bus.unplug(f"hidraw{self._number}")


class Wifi:
    def __init__(self, bench, monkeypatch, stack):
        self._bench, self._stack, self._port = bench, stack, 0

    def connect(self):
        self._far = self._stack.enter_context(WifiBrick(port=self._port))
        self._bench.brick, self._port = self._far.brick, self._far.port
        self.address = self._far.address

    def cut(self):
        self._far.switch_off()


@pytest.mark.parametrize("kind", [Cable, Wifi])
def test_a_late_reply_and_a_lost_link(bench, monkeypatch, caplog, kind):
    with contextlib.ExitStack() as stack:
        link = kind(bench, monkeypatch, stack)
        link.connect()
        bench.send()
        bench.start(robot={"driver": "ev3", "address": link.address}).drives()
        caplog.clear()
        bench.brick.stall(0.9)
        wait_for(lambda: "has stopped, and answers again" in caplog.text)
        assert not bench.brick.moving
        bench.drives()
        link.cut()
        bench.stops(link.address if kind is Wifi else "No brick is on USB")
        assert bench.rig.devices.robot.quiet_s == 0
        link.connect()
        bench.drives()
