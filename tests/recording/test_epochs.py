import json

import mne
import numpy as np
import pytest
from click.testing import CliRunner
from scipy.io import savemat

from bcid.cli.main import cli
from bcid.errors import InputError
from bcid.recording.read import read_recording
from tests.recording.samples import events
from tests.recording.writers import NAMES, write_eeglab

TRIALS = np.random.default_rng(0).normal(0, 20, (6, 3, 384))  # trials, channels, samples
LABELS = ["13 Hz", "17 Hz"] * 3
CELLS = np.array(NAMES, object)


def check(recording, labels, before_s=0):
    np.testing.assert_allclose(recording.eeg * recording.unit_v * 1e6, np.hstack(TRIALS), atol=1e-3)
    assert recording.gaps == tuple((384 * n, 0) for n in range(1, 6))
    assert events(recording) == [(3 * n + before_s, 3 - before_s, x) for n, x in enumerate(labels)]


def mne_epochs(before_s):
    marks = np.array([[1000 * n + 500, 0, n % 2 + 1] for n in range(6)])
    info, names = mne.create_info(list(NAMES), 128, "eeg"), {"13 Hz": 1, "17 Hz": 2}
    return mne.EpochsArray(TRIALS * 1e-6, info, marks, -before_s, names, verbose="error")


@pytest.mark.parametrize("before_s", [0, 0.5])
def test_a_trial_starts_at_its_epochs_time_zero(before_s, tmp_path):
    mne_epochs(before_s).save(tmp_path / "a-epo.fif", verbose="error")
    check(read_recording(tmp_path / "a-epo.fif"), LABELS, before_s)
    marks = [(384 * n + 128 * before_s, label) for n, label in enumerate(LABELS)]
    path = write_eeglab(tmp_path / "a.set", TRIALS.transpose(1, 2, 0), 128, marks, -before_s)
    check(read_recording(path), LABELS, before_s)


def test_only_the_event_at_time_zero_names_an_eeglab_epoch(tmp_path):
    marks = []
    for n in range(6):
        marks += [(384 * n + 3, 2.0 - n % 2), (384 * n + 64, 1.0 + n % 2), (384 * n + 256, 9.0)]
    path = write_eeglab(tmp_path / "a.set", TRIALS.transpose(1, 2, 0), 128, marks, -0.5)
    found = events(read_recording(path))
    assert found[::2] == [(3 * n + 0.5, 2.5, label) for n, label in enumerate("121212")]
    assert found[1::2] == [(3 * n + 2, 0, "9") for n in range(6)]


def test_averages_are_not_called_damaged(tmp_path):
    mne_epochs(0).average().save(tmp_path / "a-ave.fif", verbose="error")
    with pytest.raises(InputError, match="neither continuous EEG nor epochs"):
        read_recording(tmp_path / "a-ave.fif")


def read_matlab(folder, stream=None, **variables):
    savemat(folder / "a.mat", variables)
    return read_recording(folder / "a.mat", 128, stream=stream)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0), (0, 2, 1)])
def test_the_labels_tell_a_matlab_arrays_axes(order, tmp_path):
    check(read_matlab(tmp_path, X=TRIALS.transpose(order), y=[1, 2] * 3), "121212")


def test_labels_as_frequencies_words_or_a_column_for_each(tmp_path):
    check(read_matlab(tmp_path, X=TRIALS, freqs=[13, 17] * 3), LABELS)
    check(read_matlab(tmp_path, X=TRIALS, labels=np.array(LABELS, object)), LABELS)
    check(read_matlab(tmp_path, X=TRIALS, Y=np.eye(2)[[0, 1] * 3]), "121212")


def test_fieldtrips_cells_of_trials(tmp_path):
    cells = np.empty(6, object)
    cells[:] = list(TRIALS)
    recording = read_matlab(
        tmp_path, data={"trial": cells, "label": CELLS, "trialinfo": [1, 2] * 3}
    )
    check(recording, "121212")
    assert recording.channels == NAMES


def test_blocks_of_targets(tmp_path):
    array = TRIALS.reshape(3, 2, 3, 384).transpose(2, 3, 1, 0)
    check(read_matlab(tmp_path, "data:channels,samples,targets,trials", data=array), "121212")


@pytest.mark.parametrize(
    ("variables", "stream"),
    [
        ({"X": TRIALS}, None),
        ({"X": TRIALS[:3], "y": [1, 2, 1]}, None),
        ({"X": TRIALS.reshape(3, 2, 3, 384)}, None),
        ({"X": np.zeros((900, 3, 384)), "channels": CELLS}, None),
        ({"X": TRIALS}, "X:trials,samples"),
    ],
)
def test_it_asks_where_the_axes_are_ambiguous(variables, stream, tmp_path):
    with pytest.raises(InputError, match=r"× 384, .*--stream X:channels,samples"):
        read_matlab(tmp_path, stream, **variables)


def test_a_public_set_needs_only_its_rate_and_labels(shared_data):
    hertz = [9.25 + 0.5 * row + 2 * column for row in range(4) for column in range(3)]
    labels = ",".join(f"{code}={hz}" for code, hz in enumerate(hertz, 1))
    words = [str(shared_data / "nakanishi"), "--rate", "256", "--label", labels, "--decoder", "cca"]
    found = json.loads(CliRunner().invoke(cli, ["evaluate", *words, "--json"]).stdout)
    assert [run["trials"] for run in found["recordings"]] == [60] * 5
    assert found["results"][0]["accuracy"] > 0.7 and found["warnings"] == []


def test_columns_with_a_target_frequency_each_are_trials_of_one_channel(tmp_path):
    frequencies_hz = [8.2, 6, 8.2, 7.5, 6, 10]
    savemat(
        tmp_path / "a.mat", {"Data": {"EEG": TRIALS[:, 0].T, "TargetFrequency": frequencies_hz}}
    )
    recording = read_recording(tmp_path / "a.mat", 128)
    np.testing.assert_array_equal(recording.eeg, np.hstack(TRIALS)[:1])
    assert recording.gaps == tuple((384 * n, 0) for n in range(1, 6))
    assert events(recording) == [(3 * n, 3, f"{hz:g} Hz") for n, hz in enumerate(frequencies_hz)]
