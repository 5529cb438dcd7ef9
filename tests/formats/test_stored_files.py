"""Files of each format version, from simulated EEG. They must always open: never remake them."""

import shutil
from pathlib import Path

import pytest

from bcid.decoders.registry import decoder_settings
from bcid.ports import Layout
from bcid.recording.own.read import read_run
from bcid.recording.read import read_recording
from bcid.study.replay import replay_run
from bcid.subject.learned import kept_path
from bcid.subject.load import load_subject
from bcid.subject.start import start_pipeline
from tests.support import synthetic_eeg

HERE = Path(__file__).parent
LAYOUT = Layout(125, ("O1", "O2"))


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
