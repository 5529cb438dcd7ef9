import json
import os
import socket
import stat

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcid.errors import BcidError
from bcid.live.daemon import Daemon, Options
from bcid.live.requests.answers import answer
from bcid.live.requests.client import ask, find_sockets
from bcid.live.requests.server import AlreadyRunning, control_socket
from tests.breaking import broken
from tests.lockstep import simulated_subject
from tests.support import bcid


def serving(name="s01", **options):
    daemon = Daemon(simulated_subject(subject=name), Options(**options))
    return control_socket(name, lambda request: answer(daemon, request))


def state(path, command="status"):
    return ask(path, {"command": command})["state"]


def test_only_the_user_and_the_group_can_open_it():
    with serving() as path:
        assert stat.S_IMODE(path.stat().st_mode) == 0o660
    assert not path.exists()


def test_a_second_daemon_refuses_and_names_the_first(monkeypatch, tmp_path):
    with serving():
        with pytest.raises(AlreadyRunning, match=f"s01, as process {os.getpid()}"), serving():
            pass
        monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))  # as a service has
        with pytest.raises(AlreadyRunning, match=f"process {os.getpid()}"), serving():
            pass


def test_a_long_path_works(monkeypatch, tmp_path):
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path / ("long" * 30)))
    with serving():
        assert state(*find_sockets("s01")) == "waiting"


def test_a_pause_holds_across_restarts_until_a_resume():
    with serving() as path:
        state(path, "pause")
    with serving() as path:
        assert state(path) == "paused"
        state(path, "resume")
    with serving() as path:
        assert state(path) == "waiting"


def test_the_service_waits_after_a_boot_but_not_after_a_restart(monkeypatch, tmp_path):
    boot_id = tmp_path / "boot_id"
    monkeypatch.setattr("bcid.live.pause._BOOT_ID", boot_id)

    def starts(**sections):
        return Daemon(simulated_subject(**sections), Options(as_service=True))

    boot_id.write_text("first")
    assert starts().status()["state"] == "paused"
    starts().resume()
    assert starts().status()["state"] == "waiting"
    boot_id.write_text("second")
    assert starts().status()["state"] == "paused"
    assert starts(autostart=True).status()["state"] == "waiting"
    starts().pause()
    assert starts(autostart=True).status()["state"] == "paused"


def test_a_bare_pause_reaches_every_daemon_and_a_bare_resume_does_not():
    nobody = bcid("pause")
    assert (nobody.returncode, "No bcid daemon is running" in nobody.stderr) == (1, True)
    with serving("a") as first, serving("b") as second:
        (first.parent / "dead.sock").touch()
        assert bcid("pause").stdout == "a is paused.\nb is paused.\n"
        assert bcid("resume").returncode == 2
        assert bcid("resume", "b").returncode == 0
        assert (state(first), state(second)) == ("paused", "waiting")
        assert "a (paused): Paused by the operator. Run `bcid resume a`" in bcid("status").stdout


def test_a_pause_for_a_wrong_name_says_who_still_runs():
    with serving() as path:
        missed = bcid("pause", "s02")
        assert (missed.returncode, state(path)) == (1, "waiting")
        assert "Still running: s01" in missed.stderr and "`bcid pause s01`" in missed.stderr


def test_silent_clients_do_not_hold_up_a_pause():
    with serving() as path:
        silent = [socket.socket(socket.AF_UNIX) for _ in range(20)]
        for link in silent:
            link.connect(str(path))
        assert state(path, "pause") == "paused"
        for link in silent:
            link.close()


def test_any_bytes_get_an_answer():
    values = st.recursive(st.none() | st.floats() | st.text(), st.lists, max_leaves=3)
    commands = st.sampled_from(["gaze", "decoder", "signal", "status"]) | values
    requests = st.fixed_dictionaries({"command": commands, "name": values, "gaze": values})

    @given(
        st.binary(max_size=99)
        | requests.map(lambda r: json.dumps(r).encode())
        | st.just(b"[" * 4000)
        | broken(b'{"command": "gaze", "gaze": "left", "name": "cca"}')
    )
    def check(data):
        with socket.socket(socket.AF_UNIX) as link:
            link.settimeout(10)
            link.connect(str(path))
            link.sendall(data + b"\n")
            assert isinstance(json.loads(link.makefile().readline()), dict)

    with serving() as path:
        check()
        for size in (5000, 10**6):
            with pytest.raises(BcidError, match="request is longer than the limit of 4,096 bytes"):
                ask(path, {"command": "pause", "padding": "x" * size})
        assert state(path) == "waiting"


def test_a_line_break_in_a_name_starts_no_row_of_the_status():
    status = Daemon(simulated_subject(), Options()).status()
    status["source"] |= {"connected": True, "channels": [{"name": "O1\nrobot", "defect": None}]}
    status |= {"text": "No stream\nnamed so.", "recording": "/a\u2028b"}
    with control_socket("s01", lambda request: status):
        lines = bcid("status").stdout.splitlines()
    assert "No stream named so." in lines[0] and all(line.startswith("  ") for line in lines[1:])
    assert "O1 robot" in lines[1] and "  recording  /a b" in lines
