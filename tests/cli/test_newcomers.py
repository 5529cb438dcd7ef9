"""Small things that must not stop a newcomer."""

import json
from contextlib import ExitStack

import numpy as np
import pytest
from click.testing import CliRunner

from bcid.cli.live_view import live_view
from bcid.cli.main import cli
from bcid.decoders.parts.trained import shaping
from bcid.errors import InputError
from bcid.live.daemon import Daemon, Options
from bcid.live.modes.cued import CuedTest
from bcid.live.requests.server import control_socket
from bcid.subject.learned import kept_path, save_model
from tests.live_support import Process
from tests.lockstep import Lockstep, simulated_subject, subject_file
from tests.support import wait_for

REAL_EEG = {"driver": "lsl", "name": "never opened"}


def run(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def asked(monkeypatch):
    """What the daemons of ann and bob are asked. No other daemon can be reached."""
    from bcid.live.requests import client

    monkeypatch.setattr(client, "user_runtime_folders", list)
    monkeypatch.setattr(client, "SERVICE_RUNTIME_ROOT", client.runtime_folder() / "none")
    requests = []
    with ExitStack() as stack:
        for name in ("ann", "bob"):

            def answer(request, name=name):
                requests.append((name, request["command"]))
                return {"subject": name}

            stack.enter_context(control_socket(name, answer))
        yield requests


@pytest.mark.parametrize("command", ["pause", "resume", "status --json"])
def test_a_subject_file_stands_for_its_subject(asked, tmp_path, command):
    (file := tmp_path / "bob.yaml").write_text("subject: ann\ntargets: half edited")
    assert run(*command.split(), file).exit_code == 0
    assert asked == [("ann", command.split()[0])]


@pytest.mark.parametrize("text", [None, "subject: [", "channels: [O1]"])
def test_a_file_that_names_nobody_pauses_all_and_resumes_none(asked, tmp_path, text):
    file = tmp_path / "ann.yaml"
    if text:
        file.write_text(text)
    with pytest.raises(InputError):
        run("resume", file)
    assert "every daemon" in run("pause", file).stderr
    assert sorted(asked) == [("ann", "pause"), ("bob", "pause")]


def test_the_last_picture_says_that_the_daemon_has_ended(capsys):
    status = Daemon(simulated_subject(), Options()).status()
    with live_view() as show:
        show(status | {"state": "driving", "text": "Driving."})
    shown = capsys.readouterr().out
    assert "Stopped" in shown
    assert "Driving" not in shown


@pytest.mark.parametrize("frame", ["none", "simulated"])
def test_real_eeg_without_real_lights_is_told_what_would_work(tmp_path, frame):
    with pytest.raises(InputError, match="driver: screen"):
        run("scan", subject_file(tmp_path, source=REAL_EEG, frame=frame))
    subject = simulated_subject(source=REAL_EEG, frame=frame)
    (fault,) = Lockstep(subject, CuedTest).status()["faults"]
    assert ("driver: screen" in fault["remedy"], fault["stops"]) == (True, False)
    assert Lockstep(subject).status()["faults"] == []


def test_check_and_run_say_that_the_default_decoder_never_stands_still(tmp_path):
    config, words = subject_file(tmp_path), "decoder: ica, which is the default, never says idle"
    assert words in run("check", config).stderr
    with Process(config) as daemon:
        assert wait_for(lambda: daemon.ask("status"))["decoder"] == "ica"
        assert daemon.log.count(words) == 1


def test_check_finds_a_model_of_another_window(tmp_path):
    subject = simulated_subject(decoder={"name": "band-power", "window_s": 2})
    save_model(subject, {"trained_with": np.array(json.dumps(shaping(subject.decoder)))}, True)

    def warnings(window_s, **sections):
        decoder = {"name": "band-power", "window_s": window_s}
        return run(
            "check", subject_file(tmp_path, decoder=decoder, robot="none", **sections)
        ).stderr

    assert warnings(2) == ""
    assert "trained with window_s 2.0, not 3.0" in warnings(3)
    assert "trained on simulated EEG" in warnings(2, source=REAL_EEG)


def test_each_test_of_a_run_is_saved_even_if_it_is_cut_short(tmp_path):
    subject = simulated_subject(test={"cues": 3}, recording={"folder": str(tmp_path)})
    daemon = Lockstep(subject)
    for cues in (3, 1):
        daemon.rig.engine.start_mode(test := CuedTest(subject))
        daemon.until(lambda: test.status()["done"] == cues)  # noqa: B023
    daemon.finish()
    saved = [json.loads(path.read_text()) for path in sorted(tmp_path.glob("*-test-?.json"))]
    assert [(result["done"], len(result["trials"])) for result in saved] == [(3, 3), (1, 1)]


def test_a_synthetic_board_teaches_nothing_about_the_real_subject():
    synthetic, cyton, ganglion = (
        kept_path(simulated_subject(channels=[1, 2], source={"driver": "brainflow"} | board))
        for board in (
            {"board": "synthetic"},
            {"board": "cyton", "serial_port": "/no/port"},
            {"board": "ganglion", "serial_port": "/no/port"},
        )
    )
    assert synthetic != cyton == ganglion
