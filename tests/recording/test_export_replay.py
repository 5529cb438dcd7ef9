"""An export replays as its original does."""

import json
from dataclasses import replace

import mne
import numpy as np
import pytest
from click.testing import CliRunner

import bcid
from bcid.cli.main import cli
from bcid.recording.export import export
from bcid.recording.labelled import FileOptions, load_labelled
from bcid.recording.model import Annotation
from bcid.recording.own.header import Header
from bcid.recording.own.read import read_run
from bcid.recording.own.write import RunWriter
from bcid.recording.read import read_recording
from bcid.study.replay import replay_recording, replay_run
from tests.lockstep import Lockstep, simulated_subject, subject_file
from tests.study.cohort import RATE_HZ, cued
from tests.support import ROOT
from tests.support import bcid as run_bcid

formats = pytest.mark.parametrize("name", ["a_raw.fif", "a.edf"])


def exported(recording, path):
    export(recording, path)
    return read_recording(path)


def choices(decisions):
    return [(decision.sample, decision.best, decision.command) for decision in decisions]


@pytest.fixture(scope="module")
def lossy():
    """One packet of four samples in twenty is lost."""
    whole = cued((13, 17, 21) * 2)
    starts = np.arange(40, whole.eeg.shape[1] - 4, 80)
    eeg = np.delete(whole.eeg, np.add.outer(starts, range(4)).ravel(), axis=1)
    gaps = tuple((int(start) - 4 * n, 4) for n, start in enumerate(starts))
    return replace(whole, eeg=eeg, gaps=gaps, annotations=())


@formats
def test_lost_packets_are_mended_as_in_the_original(name, lossy, tmp_path):
    again, decoder = exported(lossy, tmp_path / name), bcid.Decoder("cca", [13, 17, 21])
    original = choices(decoder.decode(lossy))
    assert all(best for _, best, _ in original)
    assert (again.gaps, again.annotations, again.notes) == (lossy.gaps, (), ())
    assert choices(decoder.decode(again)) == original
    assert exported(again, tmp_path / "twice.edf").gaps == lossy.gaps


def test_gaps_keep_their_length_through_mne(lossy, tmp_path):
    export(lossy, tmp_path / "a_raw.fif")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif", preload=True, verbose="error")
    raw.crop(1).resample(2 * RATE_HZ, verbose="error").save(tmp_path / "b_raw.fif", verbose="error")
    later = tuple((2 * (at - RATE_HZ), 8) for at, _ in lossy.gaps if at > RATE_HZ)
    assert read_recording(tmp_path / "b_raw.fif").gaps == later
    assert read_recording(tmp_path / "a_raw.fif", 130).gaps == lossy.gaps


@formats
@pytest.mark.parametrize("rate_hz", [250, 173.61, 499.9871, 16_384])
def test_each_gap_stays_on_its_sample(name, rate_hz, tmp_path):
    gaps = ((1, 1), (700, 0), (701, 2), (900, 2), (900, 3), (950, 0), (950, 3), (99_999, 10**7))
    eeg = np.random.default_rng(0).normal(0, 20, (1, 100_000))
    again = exported(bcid.Recording(eeg, rate_hz, ("Oz",), gaps=gaps), tmp_path / name)
    assert again.gaps[:-1] == ((1, 1), (700, 0), (701, 2), (900, 5), (950, 0))
    assert again.gaps[-1] == (99_999, pytest.approx(10**7, rel=1e-4))


@formats
def test_lost_values_stay_lost(name, tmp_path):
    recording = cued((13, 17, 21) * 3)
    eeg = recording.eeg
    eeg[:, :2] = eeg[:, 300] = eeg[:, 4090:4100] = eeg[1, 290:310] = eeg[2, -5:] = np.nan
    np.testing.assert_array_equal(np.isnan(exported(recording, tmp_path / name).eeg), np.isnan(eeg))


def test_edf_keeps_zeros_as_a_loss_only_where_they_are_one(tmp_path):
    recording = cued((13,))
    counts = replace(recording, eeg=np.round(recording.eeg / 40))
    assert not counts.eeg.any(axis=0).all()
    assert np.isfinite(exported(counts, tmp_path / "a.edf").eeg).all()
    recording.eeg[:, 100:104] = 0
    again = exported(recording, tmp_path / "a.edf")
    np.testing.assert_array_equal(np.isnan(again.eeg), recording.eeg == 0)


@formats
def test_a_loss_does_not_end_a_trial(name, lossy, tmp_path):
    marked = replace(lossy, annotations=(Annotation(0, 0, "13 Hz"), Annotation(4, 0, "17 Hz")))
    assert bcid.find_trials(exported(marked, tmp_path / name)) == bcid.find_trials(marked)


@formats
def test_channels_keep_their_positions_whatever_their_names(name, tmp_path):
    recording = replace(cued((13,)), channels=("Accel X", "spare", "O1", "O2"))
    assert exported(recording, tmp_path / name).channels == recording.channels


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    """A dark start and a pause, during a steady gaze."""
    folder = tmp_path_factory.mktemp("drive")
    subject = simulated_subject(
        decoder="adaptive",
        frame={"driver": "simulated", "listen_s": 4},
        recording={"folder": str(folder), "keep_free_mb": 0},
    )
    daemon = Lockstep(subject, keeps_state=False, conditions={"light": "тусклый: 5/10"})
    daemon.scene.chosen_gaze = "forward"
    for act in (lambda: None, daemon.rig.pause, daemon.rig.resume):
        daemon.until(lambda: not daemon.decisions or daemon.lit or daemon.clock() > 5)
        act()
        daemon.run(2.3 if act == daemon.rig.pause else 12)
    daemon.finish()
    (path,) = folder.rglob("*.xdf")
    return path


@formats
def test_dark_spells_and_pauses_replay_as_they_ran(name, drive, tmp_path):
    run, original = read_run(drive), read_recording(drive)
    again = exported(original, tmp_path / name)
    assert choices(replay_recording(original, run.subject)) == choices(replay_run(run, run.subject))
    live = choices(replay_recording(replace(original, tracks=()), run.subject))  # as it is exported
    assert len(again.dark) == 2 and "forward" in {command for *_, command in live}
    assert choices(replay_recording(again, run.subject)) == live
    for unmarked in (replace(again, dark=()), replace(again, dark=(), no_driving=())):
        assert choices(replay_recording(unmarked, run.subject)) != live


@formats
def test_simulated_eeg_and_conditions_stay_marked(name, drive, tmp_path):
    CliRunner().invoke(cli, ["export", str(drive), str(tmp_path / name)], catch_exceptions=False)
    original, again = (
        json.loads(CliRunner().invoke(cli, ["inspect", str(path), "--json"]).stdout)
        for path in (drive, tmp_path / name)
    )
    assert (again["simulated"], again["conditions"]) == (True, {"light": "тусклый: 5/10"})
    assert again | {"format": ""} == original | {"format": "", "targets": {}}
    config = subject_file(tmp_path, decoder="cca")
    replayed = run_bcid("replay", tmp_path / name, "--config", config)
    assert "simulated EEG" in replayed.stderr


def test_a_study_knows_an_export_s_kind_and_conditions(tmp_path):
    for hz, simulated in ((13, True), (17, False)):
        recording = replace(cued((hz,)), annotations=(), conditions={"light": "dim"})
        export(replace(recording, simulated=simulated), tmp_path / f"S1_ses-2_{hz}Hz.edf")
    runs, _ = load_labelled([tmp_path], FileOptions())
    assert [run.recording.simulated for run in runs] == [True, False]
    assert runs[0].recording.conditions == {"ses": "2", "light": "dim"}


def test_export_says_what_it_cannot_hold(tmp_path):
    subject = simulated_subject(recording={"folder": str(tmp_path), "keep_free_mb": 0})
    recording = cued((13,))
    writer = RunWriter(Header(subject, recording.layout, {"learned": np.ones(1)}))
    writer.add_eeg(0, recording.eeg)
    writer.flush()
    path = writer.path
    writer.close()
    path.with_name(path.name[:-5] + "9.xdf").write_bytes(path.read_bytes())
    said = CliRunner().invoke(cli, ["export", str(path), str(tmp_path / "a.edf")]).stderr
    assert "one of its run's 2 files" in said and "had learned" in said


@pytest.mark.parametrize("name", ["export-1_raw.fif", "export-1.edf"])
def test_a_released_export_opens_and_says_what_it_lacks(name):
    recording = read_recording(ROOT / "tests/formats" / name)
    assert recording.eeg.shape == (2, 500)
    assert recording.gaps == tuple((at, 0) for at in range(40, 500, 40))
    assert Annotation(0.5, 2, "13 Hz") in recording.annotations
    assert "export the original again" in recording.notes[0]


@pytest.mark.parametrize("name", ["export-2_raw.fif", "export-2.edf"])
def test_an_export_of_version_2_opens_whole(name):
    recording = read_recording(ROOT / "tests/formats" / name)
    assert recording.gaps == tuple((at, 3) for at in range(40, 500, 40))
    assert recording.annotations == (Annotation(0.5, 2, "13 Hz"),)
    assert np.argwhere(np.isnan(recording.eeg)).tolist() == [[1, 100], [1, 101]]
    assert (recording.dark, recording.no_driving) == (((0, 50),), ((0, 60),))
    assert (recording.simulated, recording.conditions) == (True, {"light": "dim"})
