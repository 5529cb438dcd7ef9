"""A pause that the state folder cannot take."""

import os
from pathlib import Path

import pytest

from bcid.common.paths import runtime_folder, subject_folder
from bcid.live.daemon import Daemon, Options
from bcid.live.requests.answers import answer
from bcid.live.requests.server import control_socket
from tests.live_support import Process
from tests.lockstep import simulated_subject, subject_file
from tests.support import BCID, bcid, wait_for

QUICK = {"name": "psd", "window_s": 0.5, "step_s": 0.25}


@pytest.fixture
def folder(monkeypatch):
    """The subject's state folder. Its mode binds the daemon even if the tests run as root."""
    if os.geteuid() == 0:
        bound = ["setpriv", "--bounding-set=-dac_override,-dac_read_search", *BCID]
        monkeypatch.setattr("tests.live_support.BCID", bound)
    (made := subject_folder("s01")).mkdir(parents=True)
    yield made
    made.chmod(0o700)


def test_with_a_read_only_folder_it_holds_across_a_restart_and_says_how_far(bench, folder):
    folder.chmod(0o500)
    bench.send()
    with Process(bench.config()) as daemon:
        wait_for(lambda: bench.brick.moving)
        done = bcid("pause")
        assert (done.returncode, done.stdout, bench.brick.moving) == (0, "s01 is paused.\n", False)
        for told in (done.stderr, daemon.ask("status")["text"]):
            assert str(folder) in told and "a reboot or logging out may end it" in told
    bench.brick.motions.clear()
    with Process(bench.config()) as daemon:
        wait_for(lambda: len(daemon.decisions) > 4)
        assert (daemon.state, bench.lit) == ("paused", False)
        assert not any(map(any, bench.brick.motions))
        assert daemon.ask("resume")["unsaved_pause"] is None
        wait_for(lambda: bench.brick.moving)
    with Process(bench.config()) as daemon:
        assert wait_for(lambda: daemon.state) != "paused"


def test_a_service_that_could_have_lost_a_pause_starts_paused(folder, tmp_path):
    config = subject_file(tmp_path, decoder=QUICK, autostart=True)
    with Process(config, "--service") as daemon:
        wait_for(lambda: daemon.state == "driving")
        folder.chmod(0o500)
        assert "will start paused" in daemon.ask("pause")["text"]
    for path in runtime_folder().iterdir():  # as systemd does
        path.unlink()
    with Process(config, "--service") as daemon:
        assert wait_for(lambda: daemon.state) == "paused"
        assert str(folder) in daemon.ask("status")["text"]


def test_a_pause_in_a_folder_that_cannot_be_read_holds(folder, tmp_path):
    (folder / "paused").touch()
    folder.chmod(0)
    with Process(subject_file(tmp_path)) as daemon:
        assert wait_for(lambda: daemon.state) == "paused"


def test_it_is_saved_at_the_end_if_the_folder_has_been_mended(folder, tmp_path):
    folder.chmod(0o500)
    with Process(subject_file(tmp_path, decoder=QUICK)) as daemon:
        wait_for(lambda: daemon.state == "driving")
        daemon.ask("pause")
        folder.chmod(0o700)
        assert daemon.end() == 0
    assert (folder / "paused").exists()


def test_with_nowhere_to_keep_it_the_command_fails_and_the_daemon_is_paused(monkeypatch):
    Path(os.environ["XDG_STATE_HOME"]).touch()
    with monkeypatch.context() as patch:
        patch.setenv("RUNTIME_DIRECTORY", os.environ["XDG_STATE_HOME"])
        daemon = Daemon(simulated_subject(), Options())
    with control_socket("s01", lambda request: answer(daemon, request)):
        done = bcid("pause")
    assert (done.returncode, done.stdout) == (1, "s01 is paused.\n")
    assert "If bcid is started again, the robot will move" in done.stderr
    assert daemon.status()["state"] == "paused"
