"""Files of each format version, from simulated EEG. They must always open: never remake them."""

import json
import shutil
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest

from bcid.decoders.registry import decoder_settings
from bcid.ports import DriverSettings, Layout
from bcid.recording.own.header import present_methods
from bcid.recording.own.read import read_run
from bcid.recording.read import read_recording
from bcid.scan.recorded import read_scans
from bcid.study.replay import recompute_run, replay_run
from bcid.subject.learned import kept_path, unpack
from bcid.subject.load import load_subject
from bcid.subject.start import start_pipeline
from tests.support import bcid, synthetic_eeg

HERE = Path(__file__).parent
LAYOUT = Layout(125, ("O1", "O2"))
FOUR_TARGETS = {"left": 13, "right": 17, "forward": 21, "stop": 15}
PAUSED = HERE / "recording-2-dark-and-pause.xdf"


@pytest.fixture
def subject():
    return load_subject(HERE / "subject-1.yaml")


def assert_decodes_left_then_right(run):
    """A replay may give back the stored decisions. With another decoder it must read the EEG."""
    settings = decoder_settings("cca", window_s=1, step_s=0.25)
    best = [decision.best for decision in replay_run(run, run.subject.changed(decoder=settings))]
    assert (best[0], best[-1]) == ("left", "right")


def test_a_recording(subject, caplog):
    recording = read_recording(HERE / "recording-1.xdf")
    assert recording.eeg.shape == (8, 531)
    assert {"13 Hz", "17 Hz"} <= {annotation.label for annotation in recording.annotations}
    run = read_run(HERE / "recording-1.xdf")
    assert (run.subject.targets, run.subject.decoder) == (subject.targets, subject.decoder)
    live = ["idle", *["left"] * 3, *["idle"] * 3, *["right"] * 3]
    assert [decision.command for decision in replay_run(run, run.subject)] == live
    (line,) = caplog.messages
    assert "The method has changed" in line and f" of {len(live)} would differ" in line
    assert_decodes_left_then_right(run)


def test_a_recording_with_gaps_and_the_methods_versions():
    recording, run = read_recording(HERE / "recording-2.xdf"), read_run(HERE / "recording-2.xdf")
    assert recording.gaps and run.named.header.methods == {"pipeline": 2, "decoder": 1}
    assert {"13 Hz", "17 Hz"} <= {annotation.label for annotation in recording.annotations}
    live = ["idle", *["left"] * 8, *["right"] * 2]
    assert [decision.command for decision in replay_run(run, run.subject)] == live
    assert_decodes_left_then_right(run)


def test_learned_state_is_found_under_its_name(subject):
    assert kept_path(subject).name == "adaptive-99c09026.npz"
    kept_path(subject).parent.mkdir(parents=True)
    shutil.copy(HERE / "learned-1.npz", kept_path(subject))
    assert start_pipeline(subject, LAYOUT, from_kept=True)[1]


@pytest.mark.parametrize("name", ["harmonic-cca", "band-power", "phase-cca"])
def test_a_model(subject, name):
    trained = subject.changed(decoder=decoder_settings(name, model=HERE / f"{name}-1.npz"))
    pipeline, _ = start_pipeline(trained, LAYOUT)
    assert pipeline.push(synthetic_eeg(17, 4, 125, 2))[-1].command == "right"


def test_a_subject_file_from_init():
    assert bcid("check", HERE / "subject-1-init.yaml").returncode == 0
    subject = load_subject(HERE / "subject-1-init.yaml")
    context = subject.context()
    assert list(context.targets.items()) == list(FOUR_TARGETS.items())
    assert (context.channels, context.mains_hz) == (("O1", "O2", "Oz", "POz"), 50)
    assert (subject.subject, subject.decoder.name) == ("two", "adaptive")
    assert {part.driver for part in (subject.source, subject.frame, subject.robot)} == {"simulated"}


def test_a_recording_with_dark_spells_and_a_pause():
    recording = read_recording(PAUSED)
    assert recording.eeg.shape == (8, 864) and np.isfinite(recording.eeg).all()
    assert (recording.conditions, recording.simulated) == ({"light": "dim"}, True)
    labels = {annotation.label for annotation in recording.annotations}
    assert {"pause", "resume", "command left", "command right"} <= labels
    darks = [e["dark"] for e in read_run(PAUSED).named.events if e["event"] == "dark"]
    assert darks == [True, False, True, False]
    lines = map(json.loads, bcid("replay", PAUSED, "--json").stdout.splitlines())
    spells = [(command, len([*same])) for command, same in groupby(d["command"] for d in lines)]
    assert spells == [("idle", 17), ("left", 5), ("idle", 20), ("right", 5)]


def test_what_that_run_learned_is_restored_whole():
    subject = read_run(PAUSED).subject.changed(source=DriverSettings(driver="simulated"))
    assert kept_path(subject).name == "adaptive-246ee10b.npz"
    kept_path(subject).parent.mkdir(parents=True)
    shutil.copy(HERE / "learned-1-after-dark.npz", kept_path(subject))
    stored, _ = unpack(kept_path(subject).read_bytes())
    pipeline, _ = start_pipeline(subject, Layout(64, ("O1", "O2")), from_kept=True)
    restored = pipeline.decoder.state()
    assert stored.pop("version") == 1 and not restored["locked_weights"].any()
    for name, array in stored.items():
        np.testing.assert_allclose(restored[name], array, err_msg=name)


def test_a_cued_tests_result_agrees_with_its_recording_and_is_passed_over_in_a_folder(tmp_path):
    result = json.loads((HERE / "test-result-1.json").read_text())
    assert (result["version"], result["targets_hz"]) == (1, FOUR_TARGETS)
    shutil.copy(HERE / "test-result-1.json", tmp_path / f"{result['recording']}-test-1.json")
    path = shutil.copy(HERE / "recording-2-cued.xdf", tmp_path / f"{result['recording']}-0001.xdf")
    run = read_run(path)
    replayed = {decision.t: decision for decision in replay_run(run, run.subject)}
    for trial in result["trials"]:
        assert replayed[trial["t"]].best == trial["best"] == trial["cue"]
        assert replayed[trial["t"]].scores == pytest.approx(trial["scores"])
    evaluation = json.loads(bcid("evaluate", tmp_path, "--decoder", "cca", "--json").stdout)
    assert evaluation["results"][0]["trials"] == result["done"] == len(result["trials"]) == 4
    assert evaluation["warnings"] == []


def test_a_scans_recording():
    (scan,) = read_scans([HERE / "recording-2-scan.xdf"])
    shown = sorted((epoch.frequency_hz, epoch.eeg.shape) for epoch in scan.epochs)
    assert shown == [(hz, (2, 3 * 64)) for hz in (11, 13, 15, 17)]
    assert "4 of 4 frequencies" in bcid("scan", "--from", HERE / "recording-2-scan.xdf").stdout


def test_a_recording_with_phases_and_challenges_pins_the_method():
    """If this fails, `adaptive` decides otherwise. Raise its `method`, and store a new file."""
    run = read_run(HERE / "recording-2-challenges.xdf")
    events = list(run.named.each_event())
    recorded = [event for event in events if event["event"] == "decision"]
    assert sum(event["event"] == "challenge" for event in events) == 9
    assert run.named.header.methods == present_methods(run.subject)
    today = list(recompute_run(run, run.subject, as_live=True))
    assert [(d.command, d.reason) for d in today] == [(e["command"], e["reason"]) for e in recorded]
    assert {decision.command for decision in today} == {"idle", "left", "forward", "lamp"}
    for decision, event in zip(today, recorded, strict=True):
        assert decision.scores == pytest.approx(event["scores"], abs=1e-4)


def test_learned_state_with_phase_is_restored_whole():
    subject = read_run(HERE / "recording-2-challenges.xdf").subject
    stored, _ = unpack((HERE / "learned-1-with-phase.npz").read_bytes())
    restored = start_pipeline(subject, Layout(64, ("O1", "O2")), stored)[0].decoder.state()
    assert stored["locked_weights"].any()
    for name, array in stored.items():
        np.testing.assert_allclose(restored[name], array, err_msg=name)
