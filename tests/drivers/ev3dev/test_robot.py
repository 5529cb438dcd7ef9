"""The real driver, the real agent in its own process, and the real python-ev3dev2."""

import contextlib
import shutil
import socket
import time

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from bcid.errors import DeviceError, LateReplyError
from bcid.ports import Battery
from bcid_drivers.ev3dev import Ev3devRobot, Ev3devSettings
from bcid_drivers.wires import MemoryWire
from tests.drivers.ev3dev.brick import AGENT, RELEASED_AGENTS, SECRET, Relay
from tests.lockstep import Lockstep, simulated_subject
from tests.support import wait_for

STOPPED = ["stop", "stop"]
UNTOUCHED = ["", ""]
any_agent = pytest.mark.parametrize(
    "agent", [AGENT, *RELEASED_AGENTS], ids=lambda path: path.name, indirect=True
)


@any_agent
def test_moves_are_timed_and_a_stop_brakes(agent, sysfs, connect):
    robot = connect(agent.address())
    assert [command[:4] for command in sysfs.read("command")] == STOPPED  # written over `reset`
    for motion, seconds, speeds in (
        ("forward", 0.4, ["315", "315"]),
        ("back", 0.4, ["-315", "-315"]),
        ("back", 60, ["-315", "-315"]),
        ("left", 0.4, ["-158", "158"]),
        ("right", 60, ["158", "-158"]),
    ):
        sysfs.clear()
        robot.move(motion, seconds)
        assert sysfs.read("command") == ["run-timed"] * 2
        assert sysfs.read("speed_sp") == speeds
        assert all(0 < int(ms) <= min(seconds * 1000, 500) for ms in sysfs.read("time_sp"))
    sysfs.clear()
    robot.stop()
    assert (sysfs.read("command"), sysfs.read("stop_action")) == (STOPPED, ["brake"] * 2)


@any_agent
def test_a_gaze_at_back_reverses_the_brick_until_a_pause(agent, sysfs):
    address = "tcp://{}:{}".format(*agent.address())
    robot = {"driver": "ev3dev", "address": address, "secret": SECRET}
    daemon = Lockstep(
        simulated_subject(
            targets={"back": 13, "forward": 17},
            decoder={"name": "psd", "window_s": 1, "step_s": 0.25},
            source={"driver": "simulated", "response": 5},
            robot=robot | {"allow_non_live_source": True},
        )
    )
    daemon.scene.chosen_gaze = "back"
    daemon.until(lambda: daemon.status()["robot"]["motion"])
    assert sysfs.read("speed_sp") == ["-315", "-315"] and not daemon.status()["faults"]
    assert all(0 < int(ms) <= 500 for ms in sysfs.read("time_sp"))
    sysfs.clear()
    daemon.rig.pause()
    daemon.tick()
    assert sysfs.read("command") == STOPPED
    daemon.finish()


def test_the_wheels_are_settings(agent, sysfs, connect):
    robot = connect(agent.address(), left_motor="A", speed_percent=100, reverse_left=True)
    robot.move("forward", 0.4)
    assert sysfs.read("speed_sp", "ABC") == ["-1050", "", "1050"]
    robot.close()
    with pytest.raises(DeviceError, match="no motor on port D"):
        connect(agent.address(), right_motor="D")


@any_agent
def test_the_battery(agent, sysfs, connect):
    robot = connect(agent.address())
    assert robot.battery() == Battery(7.9)
    sysfs.charge(6_400_000)
    assert robot.battery() == Battery(6.4, low=True)
    sysfs.charge(6_400_000, "Unknown")
    assert robot.battery() == Battery(6.4)
    shutil.rmtree(sysfs.root / "power_supply")
    assert robot.battery() is None


def test_an_unplugged_motor_stops_the_other(agent, sysfs, connect):
    robot = connect(agent.address())
    sysfs.clear()
    shutil.rmtree(sysfs.motor("C"))
    with pytest.raises(DeviceError, match="no motor on port C"):
        robot.move("forward", 0.4)
    assert sysfs.read("command", "B")[0].startswith("stop")


@pytest.mark.parametrize("end", ["link", "agent"])
def test_the_motors_stop_when_the_link_or_the_agent_ends(agent, sysfs, connect, end):
    robot = connect(agent.address())
    robot.move("forward", 0.4)
    sysfs.clear()
    robot.close() if end == "link" else agent.process.terminate()
    wait_for(lambda: sysfs.read("command") == STOPPED)
    with pytest.raises(DeviceError):
        robot.stop()


@any_agent
def test_a_move_that_the_link_delays_is_never_obeyed(agent, sysfs, connect):
    relay = Relay(agent.address())
    robot = connect(relay.address)
    sysfs.clear()
    relay.holding = True
    with pytest.raises(LateReplyError):
        robot.move("back", 0.5)
    assert b" late " in relay.deliver(wait_for(lambda: relay.held))
    assert (sysfs.read("command"), sysfs.read("speed_sp")) == (STOPPED, UNTOUCHED)


@pytest.mark.parametrize(
    "delay", [{"answer_delay_s": 0.6}, {"request_delay_s": 0.6}, {"request_delay_s": 0.3}]
)
def test_the_link_outlasts_a_late_reply(agent, sysfs, connect, delay):
    relay = Relay(agent.address())  # it takes no second connection
    robot = connect(relay.address)
    vars(relay).update(delay)
    with pytest.raises(LateReplyError):
        robot.move("forward", 0.4)
    robot.stop()
    assert [command[:4] for command in sysfs.read("command")] == STOPPED
    assert robot.battery() == Battery(7.9)
    robot.move("forward", 0.4)
    assert sysfs.read("command") == ["run-timed"] * 2


def test_the_secret_stays_off_the_wire_and_a_request_works_once(agent, sysfs, connect):
    relay = Relay(agent.address())
    connect(relay.address).move("forward", 0.4)
    assert SECRET.encode() not in relay.carried
    hello, _, opening, _, move, _ = relay.carried.splitlines(keepends=True)
    sysfs.clear()
    assert relay.deliver(move) == b"denied\n"
    with socket.create_connection(agent.address(), 30) as again:
        again.sendall(hello + opening + move)
        assert again.makefile().readlines()[1:] == ["denied\n"]
    assert sysfs.read("speed_sp") == UNTOUCHED


def test_a_wrong_secret_touches_nothing(agent, sysfs, connect):
    with pytest.raises(DeviceError, match="refused our secret"):
        connect(agent.address(), secret="another long secret")
    assert sysfs.read("command") == UNTOUCHED


def test_a_second_host_is_refused_until_the_first_falls_silent(agent, connect):
    first = connect(agent.address())
    with pytest.raises(DeviceError, match=r"driven by 127\.0\.0\.1"):
        connect(agent.address())
    first.stop()
    time.sleep(2.05)
    connect(agent.address()).stop()
    with pytest.raises(DeviceError, match="lost its link"):
        first.stop()


def test_idle_connections_lock_nobody_out(agent, connect):
    robot = connect(agent.address())
    with contextlib.ExitStack() as idle:
        for _ in range(12):
            idle.enter_context(socket.create_connection(agent.address(), 30))
        wait_for(lambda: agent.log().count("too many") == 5)
        robot.stop()
        robot.open()
        robot.stop()


class Script:
    def __init__(self, *replies):
        self.replies = list(replies)

    def exchange(self, received):
        return self.replies.pop(0) if received and self.replies else b""


HELLO = b"bcid-agent 1 " + b"0" * 32 + b"\n"


@pytest.mark.parametrize(
    ("replies", "cause"),
    [
        ([], "does not answer.*driver: ev3"),
        ([b"x" * 4000], "not answer as a bcid agent"),
        ([b"bcid-agent 2 \n"], "agent version 2.*--sources"),
        ([HELLO, b"5 ok " + b"0" * 32 + b"\n"], "forged"),
    ],
)
def test_other_peers_are_named(connect, monkeypatch, replies, cause):
    monkeypatch.setattr("bcid_drivers.ev3dev.open_wire", lambda _: MemoryWire(Script(*replies)))
    with pytest.raises(DeviceError, match=cause):
        connect("/dev/rfcomm0", secret=None)


@settings(suppress_health_check=list(HealthCheck))
@given(st.sampled_from([b"", b"bcid-agent ", b"bcid-agent 1 ", HELLO]), st.binary(), st.binary())
def test_no_bytes_pass_for_an_agent(connect, monkeypatch, start, first, second):
    script = Script(start + first + b"\n", second + b"\n")
    monkeypatch.setattr("bcid_drivers.ev3dev.open_wire", lambda _: MemoryWire(script))
    with pytest.raises(DeviceError):
        connect("/dev/rfcomm0")


def test_tcp_needs_a_long_secret_which_is_never_shown():
    tcp = {"driver": "ev3dev", "address": "tcp://brick:7373"}
    with pytest.raises(ValidationError, match="needs `secret`"):
        Ev3devSettings(**tcp)
    with pytest.raises(ValidationError, match="16 characters") as refused:
        Ev3devSettings(**tcp, secret="hunter2")
    assert "hunter2" not in str(refused.value)
    kept = Ev3devSettings(**tcp, secret=SECRET)
    assert SECRET not in repr(kept) + kept.model_dump_json()


def test_only_ev3dev_bricks_are_offered(monkeypatch):
    known = [("00:16:53:00:00:01", "EV3"), ("00:16:53:00:00:02", "ev3dev")]
    monkeypatch.setattr("bcid_drivers.bluetooth.paired_devices", lambda: known)
    assert [found.settings for found in Ev3devRobot.discover()] == [{"address": known[1][0]}]
