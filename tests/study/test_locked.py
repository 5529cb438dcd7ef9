"""The phase of lights that were locked to onsets."""

import mne
import numpy as np
import pytest
from click.testing import CliRunner

import bcid
from bcid.cli.main import cli
from bcid.decoders.psd import PsdDecoder
from bcid.recording.export import export
from bcid.recording.model import Annotation

RATE_HZ, TARGETS_HZ = 250, np.array([10.3, 12.7])
EEG = np.random.default_rng(0).normal(0, 10, (2, 10 * RATE_HZ))
DECODER = bcid.Decoder("psd", TARGETS_HZ, window_s=1, step_s=0.25)


@pytest.fixture
def phases(monkeypatch):
    """Of each window that any `psd` decoder is given."""
    given, decide = [], PsdDecoder.decide
    monkeypatch.setattr(PsdDecoder, "decide", lambda s, w: given.append(w.phases) or decide(s, w))
    return given


def recording(**more):
    return bcid.Recording(EEG, RATE_HZ, ("O1", "O2"), **more)


def last_second(ends_s):
    return np.outer(TARGETS_HZ, ends_s - 1 + np.arange(RATE_HZ) / RATE_HZ)


@pytest.mark.parametrize(
    ("onsets_s", "since_s"), [([0], 10), (np.array([7.0013, 2]), 2.9987), ([-1.5], 11.5)]
)
def test_lights_run_freely_from_the_latest_onset(phases, onsets_s, since_s):
    DECODER.decode(recording(), onsets_s=onsets_s)
    assert phases[-1] == pytest.approx(last_second(since_s))
    assert (phases[0] is None) == (min(onsets_s) > 1)


def test_lost_samples_count_whether_or_not_they_are_mended(phases):
    DECODER.decode(recording(gaps=((500, 200), (2400, 10))), onsets_s=[0])
    assert phases[-1] == pytest.approx(last_second(10 + 210 / RATE_HZ))


def test_a_gap_of_unknown_length_ends_the_phase_until_an_onset(phases):
    DECODER.decode(recording(gaps=((1000, 0),)), onsets_s=[0])
    assert phases[0] is not None and phases[-1] is None
    DECODER.decode(recording(gaps=((1000, 0),)), onsets_s=[0, 4])
    assert phases[-1] == pytest.approx(last_second(6))


def test_onsets_count_from_each_epoch(phases):
    info = mne.create_info(["O1", "O2"], RATE_HZ, "eeg")
    epochs = mne.EpochsArray(np.stack(np.split(EEG, 5, axis=1)) * 1e-6, info, verbose="error")
    DECODER.decode(epochs, onsets_s=[0.5])
    assert phases[-1] == pytest.approx(last_second(1.5))


@pytest.mark.parametrize("onsets_s", [0, "0", [np.nan], [True], [[1, 2]], [2500]])
def test_what_is_no_list_of_times_is_refused(onsets_s):
    with pytest.raises(bcid.InputError, match="onset"):
        DECODER.decode(recording(), onsets_s=onsets_s)


def test_evaluate_locks_each_trial_only_when_told(phases, tmp_path):
    trials = (Annotation(1, 3, "10.3 Hz"), Annotation(6, 4, "12.7 Hz"))
    export(recording(annotations=trials), path := tmp_path / "locked_raw.fif")
    options = ["evaluate", str(path), "--decoder", "psd", "--window", "1", "--jobs", "1"]
    assert CliRunner().invoke(cli, options).exit_code == 0
    assert phases and all(found is None for found in phases)
    assert CliRunner().invoke(cli, [*options, "--locked"]).exit_code == 0
    assert phases[-1] == pytest.approx(last_second(4))
