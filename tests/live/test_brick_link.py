"""Late replies, hang-ups and the brake, with a brick that behaves as the stock firmware does."""

import contextlib
import errno
import socket
import threading
import time

import pytest

from bcid.errors import DeviceError
from bcid.live.modes.mode import Mode
from bcid.live.rig import Rig, Wiring
from bcid_drivers import bluetooth
from tests.live_support import MoodyBrick
from tests.lockstep import Troubled, simulated_subject
from tests.support import wait_for

MAC = "00:16:53:AA:BB:CC"


class Radio:
    """Stands for Bluetooth, which delivers what was sent even after the socket has closed."""

    def __init__(self):
        self.brick, self.n_dialled, self.far = MoodyBrick(), 0, None

    def connect(self, mac):
        self.n_dialled += 1
        try:
            self.brick.accept()
        except OSError as error:
            raise bluetooth._explain(mac, error) from error
        near, self.far = socket.socketpair()
        threading.Thread(target=self._serve, args=(self.far,), daemon=True).start()
        return near

    def _serve(self, far):
        far.settimeout(0.01)
        with far, contextlib.suppress(OSError):
            while True:
                received = b""
                with contextlib.suppress(TimeoutError):
                    if not (received := far.recv(999)):
                        break
                far.sendall(self.brick.exchange(received))
        self.brick.hang_up()


@pytest.fixture
def radio(bench, monkeypatch):
    made = Radio()
    monkeypatch.setattr(bluetooth, "connect", made.connect)
    bench.brick = made.brick
    bench.send()
    bench.start(robot={"driver": "ev3", "address": MAC}).drives()
    return made


@pytest.mark.parametrize("trouble", ["delay_next_reply", "stall"])
def test_a_late_reply_costs_a_stop_and_no_reconnection(bench, radio, caplog, trouble):
    del radio.brick.motions[:]
    getattr(radio.brick, trouble)(0.6 if trouble == "delay_next_reply" else 0.9)
    wait_for(lambda: "has stopped, and answers again" in caplog.text)
    stopped_s = time.monotonic()
    assert "is late with a reply" in caplog.text
    assert radio.brick.motions[-1] == (0, 0)
    bench.drives()
    assert time.monotonic() - stopped_s > 0.8  # it waits for a fresh window
    assert radio.n_dialled == 1


def test_after_a_hang_up_it_drives_again_within_ten_seconds(bench, radio, record_property):
    radio.far.shutdown(socket.SHUT_RDWR)
    began_s = time.monotonic()
    bench.stops("lost its link")
    bench.drives()
    record_property("driving_again_s", took_s := time.monotonic() - began_s)
    assert (radio.n_dialled, took_s < 10) == (2, True)


def reload(bench, **robot):
    subject = simulated_subject(**bench.sections(robot={"driver": "ev3"} | robot))
    earlier, bench.rig = bench.rig, Rig(subject, Mode(subject), Wiring(), earlier=bench.rig.devices)
    bench._stack.callback(bench.rig.stop)
    bench.rig.succeed(earlier)
    earlier.stop()
    bench.rig.start(bench.failures.append)


def test_reloads_that_change_the_robot_leave_its_brick_quiet_and_blame_nothing(
    bench, radio, caplog
):
    caplog.clear()
    for speed_percent in (20, 40, 40):
        reload(bench, address=MAC, turn_speed_percent=speed_percent)
        assert not radio.brick.moving
    wait_for(lambda: (-40, 40) in radio.brick.motions)
    assert radio.n_dialled == 2
    assert "s of quiet before it connects again" in caplog.text and "refused" not in caplog.text


def test_a_reload_to_another_brick_does_not_wait(bench, radio, caplog):
    reload(bench, address=str(bench.brick_port.path))
    wait_for(lambda: bench.rig.robot.connected, 4)
    assert "of quiet" not in caplog.text


@pytest.mark.parametrize(
    ("code", "remedy"),
    [(errno.ECONNREFUSED, "Wait"), (errno.EBUSY, "Wait"), (errno.EACCES, "Pair")],
)
def test_a_refusal_is_blamed_on_pairing_only_where_that_is_likely(code, remedy):
    assert bluetooth._explain(MAC, OSError(code, "refused")).remedy.startswith(remedy)


@pytest.mark.parametrize("decoder", ["adaptive", {"name": "psd", "window_s": 2, "step_s": 2}])
@pytest.mark.parametrize("later_s", [0, 0.1, 0.2, 1, 1.9])
def test_the_ten_seconds_hold_wherever_in_a_step_the_link_drops(decoder, later_s):
    daemon = Troubled(decoder=decoder)
    daemon.until(lambda: daemon.moving)
    daemon.run(later_s)
    daemon.rig.devices.robot.close()
    noticed_s = daemon.until(lambda: not daemon.rig.robot.connected and not daemon.moving)
    assert noticed_s + daemon.until(lambda: daemon.moving) < 10


def test_a_brick_that_another_program_has_just_left_is_not_locked_out():
    daemon = Troubled()
    daemon.rig.devices.robot.device.hang_up()
    assert daemon.until(lambda: daemon.moving) < 10


def test_a_late_reply_is_no_reason_to_keep_a_link_that_takes_no_stop():
    daemon = Troubled()
    daemon.until(lambda: daemon.moving)
    robot = daemon.rig.devices.robot
    robot.device.stall(60)
    daemon.until(lambda: "does not acknowledge a stop" in daemon.status()["text"], 1)
    with pytest.raises(DeviceError, match="not connected"):
        robot.stop()


def test_the_brake_lets_go_once_the_robot_stands():
    daemon = Troubled()
    wheels = daemon.rig.devices.robot.device.wheels
    daemon.until(lambda: daemon.moving)
    daemon.set("pause", True)
    daemon.until(wheels.is_holding, 0.1)
    assert 0.2 < daemon.until(lambda: not wheels.is_holding()) < 1
    daemon.set("pause", False)
    daemon.until(lambda: daemon.moving)
    daemon.finish()
    assert (daemon.moving, wheels.is_holding()) == (False, False)
