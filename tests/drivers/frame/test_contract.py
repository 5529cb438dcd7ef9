"""What the firmware and the virtual frame must both do."""

import random
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bcid.errors import DeviceError
from bcid.ports import DARK, Display
from bcid_drivers.arduino.protocol import SHOW_BODY, Kind, Message, Reader, Status
from bcid_drivers.simulated.frame import VirtualFrame
from tests.support import FakeClock

SHOWN = Display((13.0, 17.5, 0.0, 60.0), "forward")
START = Message(Kind.START).encode()
MODEM_PROBES = b"AT\r\nAT+GCAP\r\nATI\r\nATE0 V1 X4 &C1\r\n+++~\x00x\xf0~\x7e\x7e"


def show(microhertz=20_000_000, cue=1, percent=100, version=1):
    body = SHOW_BODY.pack(microhertz, 0, 0, 0, cue, percent)
    return Message(Kind.SHOW, 7, body, version).encode()


def statuses(sent):
    return [message.body[0] for message in Reader().feed(sent) if message.kind == Kind.ANSWER]


@pytest.fixture(params=["firmware", "virtual"])
def rig(request):
    if request.param == "firmware":
        uno = request.getfixturevalue("uno")
        return SimpleNamespace(device=uno, clock=uno.clock, wait=uno.wait)
    clock = FakeClock()

    def wait(seconds):
        clock.now_s += seconds

    return SimpleNamespace(device=VirtualFrame(clock), clock=clock, wait=wait)


def test_it_powers_up_dark_and_greets(rig):
    assert rig.device.exchange(b"").lstrip() == b":018000E034\n"
    assert statuses(rig.device.exchange(show())) == [Status.RESET]
    assert rig.device.lights() == DARK


def test_it_shows_what_the_driver_says_until_it_closes(rig, connect):
    frame = connect(rig.device, rig.clock)
    for display in (SHOWN, DARK, Display(cue="stop"), Display((21.0, 15.0, 33.3, 14.0))):
        frame.show(display)
        assert rig.device.lights() == display
    frame.close()
    assert rig.device.lights() == DARK


@pytest.mark.parametrize("display", [SHOWN, Display(cue="left")])
def test_silence_darkens_it_and_a_late_heartbeat_lights_nothing(rig, connect, display):
    frame = connect(rig.device, rig.clock)
    frame.show(display)
    heard_s = rig.clock()
    rig.wait(1.1)
    assert rig.device.lights() == display
    rig.wait(heard_s + 1.55 - rig.clock())
    assert rig.device.lights() == DARK
    with pytest.raises(DeviceError, match="went dark"):
        frame.show(display)
    assert rig.device.lights() == DARK
    frame.open()
    frame.show(display)
    assert rig.device.lights() == display


def test_silence_while_dark_is_no_fault(rig, connect):
    frame = connect(rig.device, rig.clock)
    rig.wait(2)
    frame.show(SHOWN)
    assert rig.device.lights() == SHOWN


def test_a_reset_in_mid_run_is_reported_and_survived(rig, connect):
    frame = connect(rig.device, rig.clock)
    frame.show(SHOWN)
    rig.device.reset()
    with pytest.raises(DeviceError, match="has reset"):
        frame.show(SHOWN)
    assert rig.device.lights() == DARK
    frame.close()
    frame.open()
    frame.show(SHOWN)
    assert rig.device.lights() == SHOWN


def test_modem_commands_and_noise_light_nothing(rig):
    rig.device.exchange(START)
    noise = random.Random(0)
    almost = bytes(noise.choices(b"0123456789ABCDEF:\n", k=5000))
    assert rig.device.exchange(MODEM_PROBES * 20 + noise.randbytes(5000) + almost) == b""
    assert rig.device.lights() == DARK
    assert statuses(rig.device.exchange(show())) == [Status.OK]


def test_only_a_good_heartbeat_keeps_it_lit(rig):
    rig.device.exchange(START)
    assert statuses(rig.device.exchange(show())) == [Status.OK]
    for _ in range(8):
        rig.wait(0.2)
        rig.device.exchange(MODEM_PROBES + show(cue=9) + show(version=3))
    assert rig.device.lights() == DARK


def test_any_flipped_bit_spoils_a_message(rig):
    rig.device.exchange(START)
    for bit in range(8 * len(show())):
        spoiled = bytearray(show())
        spoiled[bit // 8] ^= 1 << bit % 8
        assert rig.device.exchange(bytes(spoiled)) == b""
    assert rig.device.lights() == DARK


def test_values_out_of_range_are_refused(rig):
    rig.device.exchange(START)
    for request in (
        *(show(949_999), show(63_000_001), show(cue=5), show(percent=4), show(percent=101)),
        *(Message(kind, 0, b"\1").encode() for kind in (Kind.START, Kind.SHOW, 0x7F)),
    ):
        assert statuses(rig.device.exchange(request)) == [Status.REFUSED]
    assert rig.device.lights() == DARK


def test_another_version_gets_the_greeting_and_an_echo_gets_nothing(rig):
    sent = rig.device.exchange(START)
    assert rig.device.exchange(sent) == b""
    assert Reader().feed(rig.device.exchange(show(version=3))) == [Message(Kind.GREETING)]
    assert rig.device.lights() == DARK


messages = st.builds(
    Message,
    st.sampled_from([*Kind, 0, 3, 255]),
    st.integers(0, 255),
    st.one_of(st.just(b""), st.binary(max_size=30), st.binary(min_size=18, max_size=18)),
    st.sampled_from([1, 1, 2, 2, 0, 3]),
)
pieces = st.one_of(
    st.binary(max_size=80),
    messages.map(Message.encode),
    st.builds(show, st.integers(0, 70_000_000), st.integers(0, 5), st.integers(0, 102)),
    st.integers(0, 47).flatmap(lambda cut: st.sampled_from([show()[:cut], show()[cut:]])),
)


@settings(max_examples=150, suppress_health_check=list(HealthCheck))
@given(st.lists(pieces, max_size=8))
def test_both_give_the_same_answers_to_any_bytes(uno, stream):
    uno.reset()
    uno.exchange(b"")
    virtual = VirtualFrame(FakeClock())
    virtual.exchange(b"")
    for piece in [*stream, START, *stream]:
        real, model = (
            [
                (m.version, m.kind, m.sequence, m.body[:1], len(m.body))
                for m in Reader().feed(device.exchange(piece))
            ]
            for device in (uno, virtual)
        )
        assert real == model
