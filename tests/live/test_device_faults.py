"""The faults of the brick, the frame and the disk, with the daemon running."""

import collections
import errno
import shutil
import threading

import pytest

from bcid.errors import DeviceError
from bcid.recording.own.read import read_run
from bcid_drivers.ev3 import driver
from tests.lockstep import Troubled
from tests.support import wait_for


def test_devices_may_appear_in_any_order(bench, caplog):
    bench.brick_port.unplug()
    bench.frame_port.unplug()
    bench.start(source={"driver": "lsl", "name": "late"})
    for words in ("brick does not exist", "frame does not exist", "No LSL stream"):
        bench.stops(words)
    bench.plug(bench.frame, "frame")
    bench.send(name="late")
    wait_for(lambda: bench.decisions)
    assert not bench.lit
    bench.plug(bench.brick, "brick")
    bench.drives()
    assert caplog.text.count("brick does not exist") == caplog.text.count("robot is connected") == 1


def test_a_connection_that_hangs_holds_nothing_else_up(bench, monkeypatch):
    given_up, real_open = threading.Event(), driver.open_wire

    def hang(address):
        given_up.wait(30)
        monkeypatch.setattr(driver, "open_wire", real_open)
        down = OSError(errno.EHOSTDOWN, "Host is down")
        raise DeviceError("The brick does not answer.", "Check that it is switched on.") from down

    monkeypatch.setattr(driver, "open_wire", hang)
    bench.send()
    bench.start()
    wait_for(lambda: len(bench.decisions) > 3)
    assert bench.status()["text"] == "Connecting to the robot."
    given_up.set()
    bench.stops("switched on")
    bench.drives()


@pytest.mark.parametrize("mood", ["silent", "garbage"])
def test_a_brick_that_misbehaves_is_reconnected(bench, mood):
    bench.send()
    bench.start().drives()
    bench.brick.mood = mood
    bench.stops("iPhone/iPad")
    bench.brick.mood = "good"
    bench.drives()


def test_a_brick_that_stops_reading_gets_no_queue_of_old_moves(bench):
    bench.send()
    bench.start().drives()
    bench.brick_port.reading = False
    bench.stops("switched on")
    bench.rig.pause()
    del bench.brick.motions[:]
    bench.brick_port.reading = True
    wait_for(lambda: bench.status()["robot"]["connected"])
    # At most the one move that was in flight, with a stop right behind it.
    assert bench.brick.motions in ([(0, 0)], [(-15, 15), (0, 0)])


def test_a_frame_that_resets_gets_its_settings_again(bench):
    bench.send()
    bench.start().drives()
    bench.frame.reset()
    bench.stops("reset")
    bench.drives()
    assert bench.frame.lights().frequencies_hz == (13, 17, 21, 15)


def test_a_frame_that_is_unplugged_stops_the_robot(bench):
    bench.send()
    bench.start().drives()
    bench.frame_port.unplug()
    bench.stops("frame")
    bench.frame.reset()
    bench.plug(bench.frame, "frame")  # another pseudo-terminal, behind the same link
    bench.drives()


def test_a_full_disk_stops_only_the_recording(bench, monkeypatch):
    bench.send()
    bench.start(recording={"folder": str(bench.folder / "kept"), "keep_free_mb": 1}).drives()
    wait_for(lambda: bench.status()["recording"])
    usage = collections.namedtuple("Usage", "free")
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: usage(999_999))
    assert not bench.fault("Recording has stopped")["stops"]
    bench.carries_on(1)
    (path,) = (bench.folder / "kept").iterdir()
    assert read_run(path).recording().duration_s > 0.5


def test_a_source_that_fell_silent_gets_its_quiet_before_it_is_opened_again():
    daemon = Troubled()
    daemon.until(lambda: daemon.moving)
    source = daemon.rig.devices.source
    source.quiet_s, source.read = 3.0, lambda *_: None
    daemon.until(lambda: not daemon.rig.source.connected)
    assert daemon.until(lambda: daemon.rig.source.connected) == pytest.approx(3, abs=0.2)
