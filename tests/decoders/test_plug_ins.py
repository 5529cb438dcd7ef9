"""Decoders from other packages, sound and broken."""

import json
import threading

import pytest

import bcid
from bcid.decoders.registry import decoder_class
from bcid.errors import DecoderError
from bcid.live.daemon import Daemon, Options
from bcid.recording.labelled import Labelled
from bcid.study.evaluate.evaluation import evaluate
from bcid.study.evaluate.plan import Plan
from tests import support
from tests.lockstep import simulated_subject
from tests.packages import found_here, install, install_project
from tests.study.cohort import cued
from tests.support import wait_for

MODULE = """
import threading
import numpy as np
from bcid.decoders.base import Decoder, DecoderSettings, Verdict

trouble, release = threading.Event(), threading.Event()

class Settings(DecoderSettings):
    step_s: float = 0.25
    does: str = "nothing"

class Moody(Decoder):
    Settings = Settings

    def __init__(self, setup, settings):
        super().__init__(setup, settings)
        self.does = settings.does

    def decide(self, window):
        scores = np.zeros(len(self.setup.frequencies_hz))
        window.eeg[:] = 0
        return ACTS[self.does](scores) if trouble.is_set() else Verdict(scores, 0)

ACTS = {
    "nothing": lambda scores: Verdict(list(scores), np.int64(0)),
    "raise": lambda scores: 1 / 0,
    "exit": lambda scores: exit(),
    "hang": lambda scores: release.wait(60) and Verdict(scores, 0),
    "none": lambda scores: None,
    "short": lambda scores: Verdict(scores[1:], 0),
    "nan": lambda scores: Verdict(scores + np.nan, 0),
    "minus": lambda scores: Verdict(scores, -1),
}
"""
ENTRIES = {"Moody": "moody:Moody", "gone": "nowhere:X", "odd": "moody:ACTS", "cca": "moody:Moody"}


@pytest.fixture
def moody(tmp_path, monkeypatch):
    install(tmp_path, "moody", {"bcid.decoders": ENTRIES})
    (tmp_path / "moody.py").write_text(MODULE)
    for _ in found_here(tmp_path, monkeypatch):
        import moody

        moody.trouble.clear()
        moody.release.clear()
        yield moody
        moody.release.set()


@pytest.mark.parametrize(
    ("does", "words"),
    [
        ("raise", r"moody.py, line \d+: ZeroDivisionError"),
        ("exit", "SystemExit"),
        ("none", "not a Verdict"),
        ("short", r"shape \(1,\)"),
        ("nan", "finite"),
        ("minus", "choice is -1"),
    ],
)
def test_a_breach_of_the_contract_is_named(moody, does, words):
    moody.trouble.set()
    with pytest.raises(DecoderError, match=words):
        bcid.Decoder("moody", [13, 17], does=does).decode(cued((13,)))


def test_broken_packages_spoil_no_other_decoder(moody):
    moody.trouble.set()
    runs = [Labelled("a", "ann", recording := cued((13, 17)), tuple(bcid.find_trials(recording)))]
    found = evaluate(runs, Plan(decoders=["moody", "moody:does=raise", "cca"]), jobs=1)
    assert {r.method.decoder: r.overall.accuracy for r in found.results} == {"cca": 1, "moody": 0.5}
    assert "ZeroDivisionError" in found.warnings[0]
    found = evaluate(runs, Plan(ica_gain=False), jobs=1)
    assert "moody" in {result.method.decoder for result in found.results}
    assert [text.split()[0] for text in found.warnings] == ["gone", "odd"]
    assert decoder_class("cca").__name__ == "CcaDecoder"


@pytest.mark.parametrize("does", ["raise", "hang"])
def test_one_that_raises_or_hangs_stops_the_robot(moody, does):
    decoder = {"name": "moody", "window_s": 0.5, "does": does}
    daemon, errors = Daemon(simulated_subject(decoder=decoder), Options()), []

    def run():
        try:
            daemon.run()
        except DecoderError as error:
            errors.append(error)

    def is_moving():
        return any(daemon.rig.devices.robot.device.wheels.speeds_percent())

    (thread := threading.Thread(target=run)).start()
    try:
        wait_for(lambda: daemon.status()["state"] == "driving" and is_moving())
        moody.trouble.set()
        wait_for(lambda: errors or "moody decoder does not answer" in daemon.status()["text"])
        wait_for(lambda: not is_moving(), 1)
        assert len(errors) == (does == "raise")
        if does == "hang":
            moody.release.set()
            wait_for(lambda: daemon.status()["state"] == "driving" and is_moving())
    finally:
        daemon.stop()
        thread.join(10)


def test_the_example_runs_in_the_demo(tmp_path):
    options = ("--decoder", "snr", "--seconds", 2.5, "--json", "--no-browser")
    done = support.bcid("demo", *options, env=install_project(tmp_path))
    assert [json.loads(line)["t"] for line in done.stdout.splitlines()] == [2, 2.5]
