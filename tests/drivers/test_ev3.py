import contextlib
import math
import socket
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcid.errors import DeviceError, LateReplyError
from bcid.ports import Battery, Context
from bcid_drivers.brick import WheelSettings
from bcid_drivers.ev3 import protocol
from bcid_drivers.ev3.battery import AA_CELLS, RECHARGEABLE
from bcid_drivers.ev3.driver import Ev3Robot, Ev3Settings
from bcid_drivers.simulated.robot import SimulatedRobot, VirtualBrick
from tests.live_support import MoodyBrick
from tests.lockstep import Troubled
from tests.support import FakeClock, PtyDevice

B_AND_C = 6


def simulated(clock=None, **settings):
    context = Context(clock=clock or FakeClock())
    robot = SimulatedRobot(WheelSettings(driver="simulated", **settings), context)
    robot.open()
    return robot


def connected(address):
    robot = Ev3Robot(Ev3Settings(driver="ev3", address=str(address)), Context())
    robot.open()
    return contextlib.closing(robot)


@pytest.mark.parametrize(
    ("built", "golden"),
    [
        (
            protocol.request(42, protocol.stop_motors(1, brake=False), kind=protocol.NO_REPLY),
            "09 00 2A 00 80 00 00 A3 00 01 00",
        ),
        (protocol.request(42, protocol.operation(protocol.NOP)), "06 00 2A 00 00 00 00 01"),
        (protocol.request(42, protocol.stop_motors(B_AND_C)), "09 00 2A 00 00 00 00 A3 00 06 01"),
        (
            protocol.request(42, protocol.run_motors(B_AND_C, 50, 500)),
            "10 00 2A 00 00 00 00 AF 00 06 81 32 00 82 F4 01 00 01",
        ),
        (
            protocol.request(42, protocol.operation(0xB1, 0, B_AND_C, 30, -200, 500, 1)),
            "10 00 2A 00 00 00 00 B1 00 06 1E 82 38 FF 82 F4 01 01",
        ),
        (
            protocol.request(42, protocol.read_battery(), protocol.BATTERY.size),
            "0B 00 2A 00 00 05 00 81 01 60 81 12 64",  # the golden query, less its amps
        ),
        (b"".join(map(protocol.constant, (-1, -30, -50, 40000))), "3F 22 81 CE 83 40 9C 00 00"),
    ],
)
def test_golden_frames(built, golden):
    assert built == bytes.fromhex(golden)


def test_the_golden_battery_reply():
    golden = bytes.fromhex("0C 00 2A 00 02 7C 03 F1 40 40 07 3B 3E 64")
    reply = protocol.Reply.parse(*protocol.MessageReader().feed(golden))
    assert (reply.counter, reply.ok) == (42, True)
    assert protocol.BATTERY.unpack_from(reply.results)[0] == pytest.approx(7.53, abs=0.005)


def test_the_virtual_brick_takes_golden_frames_and_wide_constants():
    brick = VirtualBrick(FakeClock())
    assert brick.exchange(bytes.fromhex("06002A0000000001")) == bytes.fromhex("03002A0002")
    brick.exchange(protocol.request(1, bytes.fromhex("AF 8100 8106 82CEFF 00 83F4010000 00 01")))
    assert brick.wheels.speeds_percent() == (-50, -50)


@pytest.mark.parametrize(
    ("motion", "settings", "speeds"),
    [
        ("forward", {}, (30, 30)),
        ("left", {}, (-15, 15)),
        ("right", {}, (15, -15)),
        ("forward", {"reverse_left": True, "speed_percent": 80}, (-80, 80)),
        ("left", {"left_motor": "D", "right_motor": "A"}, (-15, 15)),
    ],
)
def test_motions(motion, settings, speeds):
    robot = simulated(**settings)
    robot.move(motion, 0.4)
    assert robot.device.wheels.speeds_percent() == speeds
    robot.stop()
    assert robot.device.wheels.speeds_percent() == (0, 0)


def test_a_move_ends_by_itself_within_half_a_second_whatever_was_asked():
    clock = FakeClock()
    robot = simulated(clock)
    robot.move("forward", 60)
    clock.now_s += 9
    assert robot.device.wheels.pose().x_m == pytest.approx(0.15 * 0.5)
    robot.move("left", 0.4)
    clock.now_s += 9
    assert 0 < robot.device.wheels.pose().heading_rad < math.pi / 2


def test_over_tcp():
    brick = VirtualBrick(FakeClock())

    def serve():
        with server.accept()[0] as link, contextlib.suppress(OSError):
            while data := link.recv(100):
                link.sendall(brick.exchange(data))

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        with connected(f"tcp://127.0.0.1:{server.getsockname()[1]}") as robot:
            robot.move("right", 0.4)
            assert brick.wheels.speeds_percent() == (15, -15)
            assert robot.battery() == Battery(7.8, 100)


def test_replies_may_come_in_pieces(tmp_path):
    with PtyDevice(MoodyBrick(), tmp_path / "brick") as far, connected(far.path) as robot:
        far.device.mood = "in pieces"
        assert robot.battery().volts == 7.8


def test_a_dropped_stop_is_sent_again(tmp_path):
    with PtyDevice(MoodyBrick(FakeClock()), tmp_path / "b") as far, connected(far.path) as robot:
        robot.move("forward", 0.4)
        far.device.drops = 2
        robot.stop()
        assert (far.device.drops, far.device.wheels.speeds_percent()) == (0, (0, 0))


def test_a_stop_that_is_acknowledged_late_is_enough(tmp_path):
    with PtyDevice(MoodyBrick(), tmp_path / "brick") as far, connected(far.path) as robot:
        obey = far.device.obey
        far.device.obey = lambda body: far.device.stall(0.3) or obey(body)  # each reply is late
        robot.stop()
        del far.device.obey
        far.device.stall(0)
        assert robot.battery().volts == 7.8


def test_the_virtual_brick_runs_commands_in_turn_however_late():
    clock = FakeClock()
    brick = VirtualBrick(clock)
    brick.delay_next_reply(3)
    move = protocol.request(2, protocol.run_motors(B_AND_C, 50, 500))
    assert brick.exchange(protocol.request(1, b"\1") + move) == b""
    assert brick.wheels.speeds_percent() == (0, 0)
    brick.hang_up()
    clock.now_s += 3
    assert brick.exchange(b"") == bytes.fromhex("0300010002 0300020002")
    assert brick.wheels.speeds_percent() == (50, 50)
    clock.now_s += 60
    assert brick.wheels.is_holding()


def test_the_virtual_brick_does_not_listen_while_attempts_keep_its_radio_link_up():
    clock = FakeClock()
    brick = VirtualBrick(clock)
    brick.accept()
    brick.hang_up()
    for _ in range(100):
        clock.now_s += 1
        with pytest.raises(ConnectionRefusedError):
            brick.accept()
    clock.now_s += 6
    brick.accept()


def test_a_move_that_is_still_queued_at_the_close_has_a_stop_behind_it():
    clock = FakeClock()
    robot = simulated(clock)
    robot.device.stall(5)
    with pytest.raises(LateReplyError):
        robot.move("forward", 0.4)
    robot.close()
    clock.now_s += 5
    robot.device.exchange(b"")
    clock.now_s += 1
    assert robot.device.wheels.pose().x_m == 0


def test_a_brick_that_is_not_there_needs_no_quiet(tmp_path):
    robot = Ev3Robot(Ev3Settings(driver="ev3", address=str(tmp_path / "gone")), Context())
    with pytest.raises(DeviceError):
        robot.open()
    assert robot.quiet_s == 0


@pytest.mark.parametrize(
    ("pack", "volts", "low"),
    [
        (AA_CELLS, [6.4], False),
        (AA_CELLS, [5.8], False),
        (AA_CELLS, [6.4, 6.1], False),
        (AA_CELLS, [5.4], True),
        (RECHARGEABLE, [6.6], False),
        (RECHARGEABLE, [6.4], True),
        (RECHARGEABLE, [6.1], True),
        (RECHARGEABLE, [7.3, 5.9], True),
    ],
)
def test_the_battery_is_judged_by_its_kind_of_pack(pack, volts, low):
    robot = simulated()
    robot.device.pack = pack
    for robot.device.volts in volts:
        battery = robot.battery()
    assert (battery.volts, battery.low) == (volts[-1], low)


def test_a_second_user_of_the_port_is_refused(tmp_path):
    far = PtyDevice(MoodyBrick(), tmp_path / "brick")
    with far, connected(far.path), pytest.raises(DeviceError, match="is in use by"):
        connected(far.path)


@given(st.lists(st.binary(max_size=40), max_size=8))
def test_any_bytes_leave_the_virtual_brick_answering(pieces):
    brick = VirtualBrick(FakeClock())
    for piece in pieces:
        brick.exchange(piece)
        brick.obey(piece)
        brick.obey(b"\1\0\0\5\0" + piece)
    assert brick.obey(bytes.fromhex("2A0000000001")) == bytes.fromhex("03002A0002")


@given(st.lists(st.binary(max_size=40), max_size=8), st.booleans())
def test_any_reply_is_understood_or_is_a_device_error(pieces, framed):
    def exchange(received):
        piece = pieces.pop(0) if received and pieces else b""
        return protocol.message(received[2:4] + b"\2" + piece) if framed and received else piece

    robot = simulated()
    robot.device.exchange = exchange
    with contextlib.nullcontext() if framed else contextlib.suppress(DeviceError):
        battery = robot.battery()
        assert battery is None or (math.isfinite(battery.volts) and battery.percent <= 100)


@pytest.mark.parametrize(
    ("settings", "speeds"),
    [({}, (-30, -30)), ({"speed_percent": 80, "reverse_left": True}, (80, -80))],
)
def test_back_reverses_both_wheels_for_half_a_second_at_the_most(settings, speeds):
    robot = simulated(clock := FakeClock(), **settings)
    robot.move("back", 60)
    clock.now_s += 0.49
    assert robot.device.wheels.speeds_percent() == speeds
    clock.now_s += 0.02
    assert robot.device.wheels.speeds_percent() == (0, 0)


@pytest.mark.parametrize("trouble", ["pause", "source gone", "robot gone", "engine stalls"])
def test_a_gaze_at_back_reverses_the_robot_which_stops_as_soon_as_from_forward(trouble):
    def drive(motion):
        daemon = Troubled(targets={motion: 13, "left": 17})
        daemon.scene.chosen_gaze = motion
        daemon.run(4)
        assert daemon.status()["robot"]["motion"] == motion
        daemon.set(trouble, True)
        return daemon.until(lambda: not daemon.moving, 2), daemon.scene.pose().x_m

    (forward_s, forward_m), (back_s, back_m) = drive("forward"), drive("back")
    assert back_s == forward_s and back_m == -forward_m < -0.3
