"""The dashboard as `bcid run` and `bcid demo` start it."""

import contextlib
import json
import os
import subprocess

import pytest
from click.testing import CliRunner

from bcid.cli import demo
from bcid.live.requests.client import ask, find_sockets
from tests.lockstep import simulated_subject, subject_file
from tests.support import BCID, wait_for
from tests.web.served import Api


@contextlib.contextmanager
def running(*arguments):
    process = subprocess.Popen(
        [*BCID, "run", *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    try:
        yield process
    finally:
        process.kill()
        process.communicate()


def test_run_prints_the_address_and_ends_under_a_stalled_client(tmp_path):
    config = subject_file(tmp_path, robot="none", dashboard={"port": 0})
    with running(config, "--json") as process:
        first_line = process.stderr.readline()
        api = Api(ask(find_sockets()[0], {"command": "status"})["dashboard"])
        assert f"127.0.0.1:{api.port}" in first_line and api.token not in first_line
        assert api.ask("status")["dashboard"] == api.url
        with api.raw(api.head("GET", "/api/signal") * 500), api.raw(b"GET"):
            assert json.loads(process.stdout.readline())["t"] == 2
            process.terminate()
            _, errors = process.communicate(timeout=5)
    assert process.returncode == 0
    assert "Traceback" not in errors and "Error" not in errors


def test_a_service_keeps_the_token_out_of_its_log(tmp_path):
    config = subject_file(tmp_path, robot="none", dashboard={"port": 0})
    with running(config, "--service") as process:
        first_line = process.stderr.readline()
        api = Api(ask(find_sockets()[0], {"command": "status"})["dashboard"])
        assert api.send("GET", f"/?token={api.token}").status == 200
        with api.raw(f"GET /?token={api.token} nonsense\r\n\r\n".encode()) as link:
            assert b" 400 " in link.recv(100)
        process.terminate()
        log = first_line + "".join(process.communicate(timeout=20))
    assert f"127.0.0.1:{api.port}" in log and api.token not in log


@pytest.mark.parametrize(
    ("desktop", "flags", "opens"),
    [("DISPLAY", [], True), ("DISPLAY", ["--no-browser"], False), ("NO_DESKTOP", [], False)],
)
def test_demo_opens_the_page_on_a_desktop(desktop, flags, opens, tmp_path, monkeypatch):
    browser, opened = tmp_path / "browser", tmp_path / "opened"
    browser.write_text(f'#!/bin/sh\necho "$1" > {opened}\n')
    browser.chmod(0o755)
    monkeypatch.setenv("BROWSER", os.fspath(browser))
    monkeypatch.setenv(desktop, ":99")
    monkeypatch.setattr(demo, "load_subject", lambda path: simulated_subject(dashboard={"port": 0}))
    started, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)))
    result = CliRunner().invoke(demo.command, ["--seconds", "0.1", "--json", *flags])
    assert result.exit_code == 0, result.exception
    assert len(started) == opens
    if opens:
        started[0].wait(20)
        assert Api(wait_for(lambda: opened.exists() and opened.read_text().strip())).token
