import contextlib
import random
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from bcid.errors import DeviceError, InputError
from bcid.ports import DARK, Context, Display
from bcid_drivers.arduino.clock import BoardClock
from bcid_drivers.arduino.driver import ArduinoFrame, ArduinoSettings
from bcid_drivers.arduino.protocol import TICK_HZ, TICK_WRAP, Kind, Message, Reader
from bcid_drivers.simulated.frame import SimulatedFrame, VirtualFrame
from tests.drivers.frame.usb import CH340, EEG_DONGLE
from tests.support import FakeClock

SHOWN = Display((13.0, 17.01, 21.0, 15.0), "right")


class Bystander:
    """Some other device, which says `reply` to everything."""

    def __init__(self, reply=b""):
        self.reply, self.heard = reply, b""

    def exchange(self, received):
        self.heard += received
        return self.reply


def arduino(**settings):
    return contextlib.closing(
        ArduinoFrame(ArduinoSettings(driver="arduino", **settings), Context())
    )


def simulated(context, **settings):
    frame = SimulatedFrame(SimulatedFrame.Settings(driver="simulated", **settings), context)
    frame.open()
    return frame


def still_frame():
    return VirtualFrame(FakeClock())


def test_it_outwaits_the_reset_that_opening_the_port_causes(connect):
    class Booting(VirtualFrame):
        ready_s = time.monotonic() + 2

        def exchange(self, received):
            return super().exchange(received) if time.monotonic() > self.ready_s else b""

    device = Booting(FakeClock())
    connect(device).show(SHOWN)
    assert device.lights() == SHOWN


@pytest.mark.parametrize("chosen", [True, False])
def test_a_board_that_returns_under_another_name_is_found(usb, chosen):
    device, intruder = still_frame(), Bystander()
    usb.plug(device, "ttyACM0")
    with arduino(port=str(usb.folder / "ttyACM0") if chosen else None) as frame:
        frame.open()
        usb.unplug("ttyACM0")
        with pytest.raises(DeviceError, match="lost its link"):
            frame.show(SHOWN)
        usb.plug(intruder, "ttyACM0", EEG_DONGLE)
        with pytest.raises(DeviceError, match="Plug"):
            frame.open()
        device.reset()
        usb.plug(device, "ttyACM1")
        usb.plug(intruder, "ttyACM2", serial_number="2")
        frame.open()
        frame.show(SHOWN)
        assert device.lights() == SHOWN
    assert intruder.heard == b""


def test_finding_opens_no_stranger_and_never_guesses(usb, monkeypatch):
    monkeypatch.setattr("serial.Serial", lambda *_, **__: pytest.fail("a port was opened"))
    usb.plug(Bystander(), "ttyUSB0", EEG_DONGLE)
    assert ArduinoFrame.discover() == []
    with arduino() as frame:
        with pytest.raises(DeviceError, match="No Arduino Uno"):
            frame.open()
        links = [usb.plug(Bystander(), "ttyACM0"), usb.plug(Bystander(), "ttyUSB1", CH340, None)]
        assert [found.settings for found in ArduinoFrame.discover()] == [{"port": p} for p in links]
        with pytest.raises(DeviceError, match=f"{links[0]}, {links[1]}.*frame.port"):
            frame.open()


def test_clones_that_share_an_id_are_named_by_their_sockets(usb):
    for name in ("ttyUSB0", "ttyUSB1"):
        usb.plug(Bystander(), name, CH340, None)
    assert [found.settings["port"] for found in ArduinoFrame.discover()] == [
        str(usb.links / f"by-path/socket-of-ttyUSB{n}") for n in (0, 1)
    ]


def test_a_second_daemon_is_refused_and_disturbs_nothing(connect, tmp_path):
    device = still_frame()
    connect(device).show(SHOWN)
    with arduino(port=str(tmp_path / "port")) as frame, pytest.raises(DeviceError, match="in use"):
        frame.open()
    assert device.lights() == SHOWN


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (Message(Kind.GREETING, version=3).encode(), "firmware version 3"),
        (b"Hello from another sketch\r\n", "does not answer as a bcid frame"),
        (b"", "does not answer as a bcid frame"),
    ],
)
def test_wrong_or_missing_firmware_says_to_flash(connect, monkeypatch, reply, cause):
    monkeypatch.setattr("bcid_drivers.arduino.driver._OPEN_TRIES", 2)
    with pytest.raises(DeviceError, match=f"{cause}.*`bcid flash`"):
        connect(Bystander(reply))


def test_one_lost_message_is_sent_again_but_a_dead_frame_is_given_up():
    frame = simulated(Context(clock=FakeClock()))
    exchange, losses = frame.device.exchange, [1]

    def lossy(received):
        if received and losses:
            losses.pop()
            return b""
        return exchange(received)

    frame.device.exchange = lossy
    frame.show(SHOWN)
    assert frame.device.lights() == SHOWN
    losses += [1] * 100
    with pytest.raises(DeviceError, match="does not answer"):
        frame.show(SHOWN)
    assert len(losses) == 98


@pytest.mark.parametrize("hz", [0.5, 61, -3, float("nan"), float("inf")])
def test_an_impossible_frequency_is_named(hz):
    with pytest.raises(InputError, match="1 to 60 Hz"):
        simulated(Context()).show(Display((hz, 0, 0, 0)))


@pytest.mark.parametrize(
    "bad", [{"port": "COM3"}, {"port": "/dev/\0"}, {"brightness_percent": "4%"}]
)
def test_bad_settings_are_refused(bad):
    with pytest.raises(ValidationError):
        ArduinoSettings(driver="arduino", **bad)


def test_the_scene_holds_what_is_really_shown():
    clock = FakeClock()
    context = Context(clock=clock)
    frame = simulated(context)
    for _ in range(600):
        frame.show(SHOWN)
        clock.now_s += 0.25037
        assert context.scene.lights() == SHOWN  # a true clock is never trimmed
    clock.now_s += 2
    assert context.scene.lights() == DARK


@pytest.mark.parametrize(("trim_clock", "sent_hz"), [(True, 13 / 1.005), (False, 13)])
def test_the_trim_is_a_setting(trim_clock, sent_hz):
    clock = FakeClock()
    frame = simulated(Context(clock=clock), trim_clock=trim_clock)
    frame.device = VirtualFrame(lambda: clock() * 1.005)
    frame.open()
    for _ in range(40):
        frame.show(SHOWN)
        clock.now_s += 0.25
    assert frame.device.lights().frequencies_hz[0] == pytest.approx(sent_hz, abs=0.001)


@pytest.mark.parametrize(("speed", "trim"), [(1.005, 1.005), (0.9993, 0.9993), (0.5, 1)])
def test_the_clock_is_measured_through_delays_and_a_counter_wrap(speed, trim):
    delays, board = random.Random(1), BoardClock()
    for beat in range(1000):
        asked_s = beat / 4
        read_s = asked_s + 0.0045 + delays.expovariate(1 / 0.002)
        answered_s = read_s + 0.002 + delays.expovariate(1 / 0.004) + 0.15 * (beat % 7 == 0)
        board.note(asked_s, answered_s, int((read_s * speed - 20) * TICK_HZ) % TICK_WRAP)
        if asked_s > 30:
            assert board.speed == pytest.approx(trim, abs=0.0002)


@given(st.binary(max_size=300), st.binary(max_size=27), st.integers(1, 80))
def test_a_message_is_read_after_any_bytes_and_in_any_pieces(noise, body, size):
    message, reader = Message(Kind.ANSWER, 9, body), Reader()
    stream = noise + message.encode()
    read = [m for at in range(0, len(stream), size) for m in reader.feed(stream[at : at + size])]
    assert read[-1] == message


answers = st.builds(Message, st.just(Kind.ANSWER), st.integers(1, 3), st.binary(max_size=14))


@given(st.lists(st.one_of(st.binary(), answers.map(Message.encode)), max_size=6))
def test_no_reply_but_an_acknowledgement_confirms_a_display(replies):
    frame = simulated(Context(clock=FakeClock()))
    acknowledged = any(m.body[:1] == b"\0" for m in Reader().feed(b"".join(replies)))
    frame.device.exchange = lambda _: replies.pop(0) if replies else b""
    with contextlib.suppress(DeviceError):
        frame.show(SHOWN)
        assert acknowledged


@given(st.lists(st.binary(), max_size=5))
def test_no_bytes_light_the_virtual_frame(stream):
    frame = simulated(Context(clock=FakeClock()))
    for piece in stream:
        frame.device.exchange(piece)
    assert frame.device.lights() == DARK
