import contextlib
import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcid.errors import DeviceError, InputError, LateReplyError
from bcid.ports import Context
from bcid_drivers import bluetooth
from bcid_drivers.ev3 import beacon, usb, wifi
from bcid_drivers.ev3.driver import Ev3Robot, Ev3Settings
from tests.drivers.bricks import WifiBrick
from tests.support import wait_for


def free_port(kind):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def ear(monkeypatch):
    """Where bcid listens for beacons."""
    port = free_port(socket.SOCK_DGRAM)
    monkeypatch.setenv(beacon.VARIABLE, f"127.0.0.1:{port}")
    monkeypatch.setattr(bluetooth, "paired_devices", list)
    monkeypatch.setattr(usb, "plugged_in", dict)
    return "127.0.0.1", port


def opened(address):
    robot = Ev3Robot(Ev3Settings(driver="ev3", address=address), Context())
    robot.open()
    return contextlib.closing(robot)


def test_it_takes_the_port_and_the_serial_number_from_its_own_bricks_beacon(ear, monkeypatch):
    monkeypatch.setattr(wifi, "PORT", free_port(socket.SOCK_STREAM))
    with (
        WifiBrick(ear, host="127.0.0.2") as other,
        WifiBrick(ear, strict=True) as ours,
        opened("wifi://127.0.0.1") as robot,
    ):
        robot.move("left", 0.4)
        assert robot.battery().volts == 7.8
    assert ours.brick.motions == [(0, 0), (-15, 15), (0, 0)]
    assert (other.peers, other.n_answers) == ([], 0)


def test_it_waits_for_no_beacon_where_the_brick_needs_no_answer(ear, monkeypatch):
    monkeypatch.setattr(beacon, "listen", lambda _: pytest.fail("it waited for a beacon"))
    with WifiBrick() as far, opened(far.address) as robot:
        assert robot.battery()


@pytest.mark.parametrize("trouble", ["stall", "delay_next_reply"])
@pytest.mark.parametrize("ending", ["stop", "close"])
def test_a_hang_up_on_a_busy_brick_stops_it_and_does_not_kill_it(trouble, ending):
    with WifiBrick() as far, opened(far.address) as robot:
        getattr(far.brick, trouble)(60)
        with pytest.raises(LateReplyError):
            robot.move("forward", 0.4)
        with contextlib.suppress(DeviceError):
            getattr(robot, ending)()
        far.brick.stall(0)
        wait_for(lambda: far.has_died or not far.is_connected)
        assert not far.has_died
        assert far.brick.motions == [(0, 0), (30, 30), (0, 0)]
        robot.open()
        assert robot.battery()


def test_while_a_reply_is_late_only_stops_are_sent_and_they_want_none():
    with WifiBrick() as far, opened(far.address) as robot:
        far.brick.mood = "silent"
        with pytest.raises(LateReplyError):
            robot.move("forward", 0.4)
        heard = []
        far.brick.exchange = lambda received: heard.extend([received] * bool(received)) or b""
        with pytest.raises(LateReplyError):
            robot.battery()
        with pytest.raises(DeviceError, match="does not acknowledge"):
            robot.stop()
        assert len(heard) >= 8
        assert {message[4:] for message in heard} == {bytes.fromhex("80 0000 A3 00 06 01")}


def test_a_late_reply_to_a_move_is_no_acknowledgement_of_a_stop():
    def answer_only_the_move(body):
        return b"" if b"\xa3" in body[5:6] else obey(body)

    with WifiBrick() as far, opened(far.address) as robot:
        obey, far.brick.obey = far.brick.obey, answer_only_the_move
        far.brick.stall(1)
        with pytest.raises(LateReplyError):
            robot.move("forward", 0.4)
        with pytest.raises(DeviceError, match="does not acknowledge"):
            robot.stop()
        assert (30, 30) in far.brick.motions


def test_it_reconnects_from_the_same_port_and_waits_for_no_beacon(ear, monkeypatch):
    monkeypatch.setattr(wifi, "OWN_PORT", free_port(socket.SOCK_STREAM))
    with WifiBrick(ear, strict=True) as far, opened(far.address) as robot:
        monkeypatch.setenv(beacon.VARIABLE, "off")
        robot.open()
        assert (far.peers, robot.quiet_s) == ([("127.0.0.1", wifi.OWN_PORT)] * 2, 0)


def test_a_connection_that_died_in_an_outage_does_not_lock_it_out(monkeypatch):
    monkeypatch.setattr(wifi, "OWN_PORT", free_port(socket.SOCK_STREAM))
    with WifiBrick() as far, opened(far.address) as robot:
        with far.outage(), pytest.raises(DeviceError, match="does not acknowledge"):
            robot.stop()
        robot.open()
        assert robot.battery()


def test_a_second_program_is_told_so_and_leaves_the_first_alone(monkeypatch):
    with WifiBrick() as far, opened(far.address) as first:
        monkeypatch.setattr(wifi, "_TIMEOUT_S", 0.3)
        with pytest.raises(DeviceError, match="Close any other program"):
            opened(far.address)
        assert first.battery()


def test_a_brick_that_is_off(monkeypatch):
    monkeypatch.setattr(wifi, "_WAKING_S", 0)
    with pytest.raises(DeviceError, match=r"does not answer \(Connection refused"):
        opened(f"wifi://127.0.0.1:{free_port(socket.SOCK_STREAM)}")


def test_discovery_lists_each_brick_once_and_disturbs_none(ear, monkeypatch):
    monkeypatch.setattr(beacon, "LISTEN_S", 1)
    with (
        WifiBrick(ear, name="Rex\x1b[2J") as first,
        WifiBrick(ear, host="127.0.0.2") as second,
        WifiBrick(host="127.0.0.3") as no_brick,
    ):
        no_brick.beacon = no_brick.beacon.replace(b"Port: ", b"Port: 99")
        no_brick.beacons_to = ear
        found = Ev3Robot.discover()
    assert [brick.settings["address"] for brick in found] == [first.address, second.address]
    assert "'Rex[2J'" in found[0].description
    assert (first.peers, first.n_answers) == ([], 0)


def test_the_usual_port_is_left_out_of_an_address():
    sent = b"Serial-Number: 001653AABBCC\r\nPort: 5555\r\nName: EV3\r\nProtocol: EV3\r\n"
    assert wifi.address_of(beacon.parse(sent, ("10.0.0.7", 40000))) == "wifi://10.0.0.7"


@given(st.binary(max_size=40), st.binary(max_size=8))
def test_a_beacon_cannot_put_words_in_our_request(serial, port):
    sent = b"Serial-Number: %b\r\nPort: 1%b\r\nProtocol: EV3\r\n" % (serial, port)
    heard = beacon.parse(sent, ("127.0.0.1", 1))
    assert heard is None or (heard.serial.isalnum() and 0 < heard.port < 65536)


def test_a_wrong_listening_address_opens_nothing(monkeypatch):
    monkeypatch.setenv(beacon.VARIABLE, "loopback")
    with pytest.raises(InputError, match=beacon.VARIABLE):
        list(beacon.listen())
