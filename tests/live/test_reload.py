"""What a reload does to the links."""

import contextlib
import threading
import time
from collections import Counter

import pytest

from bcid.live import daemon as daemon_module
from bcid.live.daemon import Daemon, Options
from bcid.live.notify import Notifier
from bcid_drivers.arduino.driver import ArduinoFrame
from bcid_drivers.ev3.driver import Ev3Robot
from bcid_drivers.lsl.source import LslSource
from tests.lockstep import simulated_subject
from tests.support import wait_for

ONCE_EACH = {"LslSource": 1, "ArduinoFrame": 1, "Ev3Robot": 1}


class Reloading:
    """A daemon on the bench, in this process. It counts how often each device is opened."""

    def __init__(self, bench, monkeypatch):
        self.opened, self.changes = Counter(), {}
        self.gates = {name: threading.Event() for name in ("load", *ONCE_EACH)}
        for gate in self.gates.values():
            gate.set()
        for driver in (LslSource, ArduinoFrame, Ev3Robot):
            monkeypatch.setattr(driver, "open", self._counted(driver.open))
        self._bench = bench
        self.daemon = Daemon(self._load(), Options(reload=self._load, keeps_state=False))
        self.thread = threading.Thread(target=self.daemon.run)

    def _counted(self, real_open):
        def counted(driver):
            self.opened[type(driver).__name__] += 1
            self.gates[type(driver).__name__].wait(30)
            return real_open(driver)

        return counted

    def _load(self):
        self.gates["load"].wait(30)
        return simulated_subject(**self._bench.sections(**self.changes))

    def ask_for_reload(self):
        self.daemon._requests.put(daemon_module._RELOAD)

    def reload(self, **changes):
        self.changes, before = changes, self.daemon.rig
        self.ask_for_reload()
        wait_for(lambda: self.daemon.rig is not before)

    def drives(self):
        wait_for(lambda: self.daemon.status()["state"] == "driving" and self._bench.brick.moving)


@pytest.fixture
def live(bench, monkeypatch):
    bench.send()
    made = Reloading(bench, monkeypatch)
    yield made
    for gate in made.gates.values():
        gate.set()
    made.daemon.stop()
    with contextlib.suppress(RuntimeError):
        made.thread.join(10)
    assert (bench.brick.moving, bench.lit) == (False, False)


def test_links_stay_up_and_the_robot_stands_until_a_fresh_window(bench, live):
    live.thread.start()
    live.drives()
    live.reload(targets={"left": 13, "right": 19}, channels=["O1", "Oz"])
    began_s = time.monotonic()
    assert not bench.brick.moving
    wait_for(lambda: bench.brick.moving)
    assert time.monotonic() - began_s > 0.8
    assert bench.frame.lights().frequencies_hz == pytest.approx((13, 19, 0, 0), abs=0.1)
    assert live.opened == ONCE_EACH


def test_only_the_link_whose_settings_changed_is_opened_again(bench, live):
    live.thread.start()
    live.drives()
    live.reload(robot=bench.sections()["robot"] | {"turn_speed_percent": 40})
    wait_for(lambda: (-40, 40) in bench.brick.motions)
    assert live.opened == ONCE_EACH | {"Ev3Robot": 2}


def test_a_changed_device_is_opened_once_the_old_driver_has_let_go(
    bench, live, monkeypatch, caplog
):
    close, may_close = Ev3Robot.close, threading.Event()
    live.thread.start()
    live.drives()
    old = live.daemon.rig.devices.robot
    monkeypatch.setattr(old, "close", lambda: may_close.wait(30) and close(old))
    live.reload(robot=bench.sections()["robot"] | {"turn_speed_percent": 40})
    wait_for(lambda: live.daemon.rig.engine.decisions)
    assert (live.opened, bench.brick.moving) == (ONCE_EACH, False)
    may_close.set()
    wait_for(lambda: (-40, 40) in bench.brick.motions)
    assert "in use" not in caplog.text


def test_a_device_that_is_still_connecting_is_handed_on_through_two_reloads(live):
    live.gates["Ev3Robot"].clear()
    live.thread.start()
    wait_for(lambda: live.opened == ONCE_EACH)
    live.reload()
    live.reload()
    live.gates["Ev3Robot"].set()
    live.drives()
    assert live.opened == ONCE_EACH


def test_a_fault_outlasts_a_reload(bench, live):
    bench.brick_port.unplug()
    live.thread.start()
    wait_for(lambda: live.daemon.status()["faults"])
    live.reload()
    wait_for(lambda: "brick does not exist" in live.daemon.status()["text"])
    bench.plug(bench.brick, "brick")
    live.drives()


def test_a_reload_that_hangs_holds_up_neither_the_watchdog_nor_the_end(live, monkeypatch):
    fed = []
    monkeypatch.setattr(Notifier, "feed_watchdog", lambda self: fed.append(True))
    live.thread.start()
    live.gates["load"].clear()
    live.ask_for_reload()
    live.drives()
    fed.clear()
    wait_for(lambda: len(fed) > 2, 5)
    live.daemon.stop()
    live.thread.join(5)
    assert not live.thread.is_alive()
