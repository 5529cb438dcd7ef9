import ast
import socket
from unittest import mock

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bcid_drivers.wires import MemoryWire
from tests.drivers.ev3dev.brick import AGENT, AgentProcess, import_agent

HELLO = b"bcid-host 1 " + b"0" * 32 + b"\n"
NOW_MS = 77_000
any_fixture = settings(suppress_health_check=list(HealthCheck))


@pytest.fixture
def module(sysfs, monkeypatch):
    monkeypatch.setenv("FAKE_SYS", "1")
    monkeypatch.setattr("ev3dev2.Device.DEVICE_ROOT_PATH", str(sysfs.root))
    imported = import_agent()
    imported.now_ms = lambda: NOW_MS
    return imported


class Connection:
    """An agent in this process, as a virtual device."""

    def __init__(self, agent):
        self._agent, self._socket = agent, mock.Mock()
        self.link = agent.admit(self._socket, "AA:BB:CC:00:00:01")

    def exchange(self, received):
        self._socket.sendall.reset_mock()
        if received and not self._socket.close.called:
            self._socket.recv.return_value = received
            self._agent.receive(self.link)
        return b"".join(call.args[0] for call in self._socket.sendall.call_args_list)

    def ask(self, request):
        """Sign anything, as a host with the secret could, and give the verdict."""
        self.link.sequence += 1
        line = f"{request} {self.link.signature('host', request)}\n"
        self.link.sequence -= 1
        return self.exchange(line.encode()).split()[1].decode()


def opened(module):
    host = Connection(module.Agent(b""))
    host.exchange(HELLO)
    assert host.ask("stop") == "refused"
    assert host.ask("open B C") == "ok"
    return host


def test_it_keeps_to_python_3_5_and_types_every_function():
    tree = ast.parse(AGENT.read_text(), feature_version=(3, 5), type_comments=True)
    nodes = list(ast.walk(tree))
    assert not [node for node in nodes if isinstance(node, ast.JoinedStr | ast.AnnAssign)]
    assert all(node.type_comment for node in nodes if isinstance(node, ast.FunctionDef))


@pytest.mark.parametrize(
    ("duration_ms", "delay_ms", "verdict", "time_sp"),
    [
        (400, 0, "ok", "400"),
        (400, 120, "ok", "280"),
        (400, -100, "ok", "400"),
        (9000, 0, "ok", "500"),
        (100, 100, "ok", ""),
        (0, 0, "ok", ""),
        (500, 251, "late", ""),
        (500, -251, "late", ""),
    ],
)
def test_a_move_ends_when_the_host_meant_it_to(
    module, sysfs, duration_ms, delay_ms, verdict, time_sp
):
    host = opened(module)
    sysfs.clear()
    assert host.ask(f"move 30 30 {duration_ms} {NOW_MS - delay_ms}") == verdict
    assert sysfs.read("time_sp") == [time_sp] * 2
    assert sysfs.read("command") == ["run-timed" if time_sp else "stop"] * 2


def test_what_the_last_program_set_is_reset_before_the_motors_are_used(module, monkeypatch):
    commands = []
    note = property(fset=lambda motor, command: commands.append((motor.address[-1], command)))
    monkeypatch.setattr(module.Motor, "command", note)
    opened(module)
    assert commands == [("B", "reset"), ("C", "reset"), ("B", "stop"), ("C", "stop")]


def test_the_two_clocks_may_differ_and_bluetooth_needs_no_secret(
    module, sysfs, connect, monkeypatch
):
    wire = MemoryWire(Connection(module.Agent(b"")))
    monkeypatch.setattr("bcid_drivers.ev3dev.open_wire", lambda _: wire)
    monkeypatch.setattr("bcid_drivers.ev3dev._now_ms", lambda: 123_456_789)
    connect("00:16:53:AA:BB:CC", secret=None).move("forward", 0.4)
    assert sysfs.read("time_sp") == ["400", "400"]


def test_bluetooth_is_channel_1_for_paired_hosts(module):
    module.socket = mock.Mock(AF_BLUETOOTH=31, SOCK_STREAM=socket.SOCK_STREAM, BTPROTO_RFCOMM=3)
    listener = module.listen(None)
    module.socket.socket.assert_called_once_with(31, socket.SOCK_STREAM, 3)
    listener.setsockopt.assert_called_once_with(274, 4, b"\2\0")
    listener.bind.assert_called_once_with(("00:00:00:00:00:00", 1))


@any_fixture
@given(st.booleans(), st.lists(st.binary() | st.just(b"open B C \n"), max_size=5))
def test_no_bytes_reach_a_motor(module, sysfs, greeted, stream):
    host = Connection(module.Agent(b""))
    for piece in [HELLO] * greeted + stream:
        host.exchange(piece)
    assert sysfs.read("command") == ["", ""]


numbers = st.lists(st.integers(-120, 600) | st.integers(), min_size=3, max_size=3)
moves = numbers.map(lambda values: "move {} {} {} {}".format(*values, NOW_MS))


@any_fixture
@given(moves | st.text(st.characters(codec="ascii", exclude_characters="\n"), max_size=60))
def test_no_signed_request_starts_a_long_or_fast_move(module, sysfs, request_text):
    host = opened(module)
    sysfs.clear()
    assert host.ask(request_text) in ("ok", "refused")
    assert all(0 < int(ms) <= 500 for ms in sysfs.read("time_sp") if ms)
    assert all(abs(int(speed)) <= 1050 for speed in sysfs.read("speed_sp") if speed)


@pytest.mark.parametrize(
    ("secret", "address", "cause"),
    [
        (None, "127.0.0.1:0", "--secret-file"),
        (" \n", "127.0.0.1:0", "16 characters"),
        ("s" * 16, "7373", "HOST:PORT"),
        ("s" * 16, "127.0.0.1:99999", "Cannot listen"),
    ],
)
def test_it_will_not_start_on_tcp_with_bad_options(sysfs, tmp_path, secret, address, cause):
    (tmp_path / "secret").write_text(secret or "")
    secret_options = ["--secret-file", tmp_path / "secret"] if secret else []
    agent = AgentProcess(sysfs, "--tcp", address, *secret_options)
    assert agent.process.wait(30) != 0
    assert cause in agent.log().splitlines()[-1]
    assert "Traceback" not in agent.log()
