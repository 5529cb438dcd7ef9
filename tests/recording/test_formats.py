import os

import mne
import numpy as np
import pytest
from scipy.io import savemat

from bcid.errors import InputError
from bcid.recording import limits
from bcid.recording.read import read_recording
from tests.recording.samples import EEG, TIMES_S, events, lines_of, read_lines
from tests.recording.writers import xdf_stream


def save_fif(path):
    trigger = np.zeros(EEG.shape[1])
    trigger[500] = 4
    info = mne.create_info(["O1", "O2", "EOG", "STI 014"], 250, ["eeg", "eeg", "eog", "stim"])
    raw = mne.io.RawArray([*EEG * 1e-6, trigger], info, first_samp=1000, verbose="error")
    raw.set_annotations(mne.Annotations([0.5], [1], ["13 Hz"]))
    raw.save(path, verbose="error")
    return path


def test_fif_events_count_from_its_first_sample(tmp_path):
    mne.write_events(tmp_path / "a-eve.fif", np.array([[1250, 0, 3]]))
    recording = read_recording(save_fif(tmp_path / "a_raw.fif"))
    assert recording.channels == ("O1", "O2")
    assert events(recording) == [(0.5, 1, "13 Hz"), (1, 0, "3"), (2, 0, "4")]
    np.testing.assert_allclose(recording.eeg * recording.unit_v, EEG[:2] * 1e-6, rtol=1e-6)


def test_the_format_is_told_from_the_content(tmp_path):
    assert (
        read_recording(save_fif(tmp_path / "a_raw.fif").rename(tmp_path / "a.csv")).format == "FIF"
    )


def test_a_given_rate_wins_with_a_note(tmp_path):
    recording = read_recording(save_fif(tmp_path / "a_raw.fif"), 125)
    assert (recording.rate_hz, events(recording)[0]) == (125, (1, 2, "13 Hz"))
    assert "the file gives 250 Hz" in recording.notes[0]


def test_bids_events(tmp_path):
    sidecar = tmp_path / "recording_events.tsv"
    sidecar.write_text("onset\tduration\ttrial_type\tvalue\n0.5\tn/a\tcue\t3\n1\t2\trest\tn/a\n")
    assert events(read_lines(tmp_path, lines_of(*EEG), 250)) == [(0.5, 0, "cue/3"), (1, 2, "rest")]
    sidecar.write_text("onset\ttrial_type\nsoon\trest\n")
    with pytest.raises(InputError, match=r"events.tsv: Line 2"):
        read_lines(tmp_path, lines_of(*EEG), 250)


@pytest.mark.parametrize("matrix", [EEG, EEG.T, np.vstack([TIMES_S, EEG])])
def test_a_matlab_matrix_either_way_round(matrix, tmp_path):
    savemat(tmp_path / "a.mat", {"run": {"data": matrix, "Fs": 250}, "gain": 24})
    recording = read_recording(tmp_path / "a.mat")
    assert recording.rate_hz == 250
    np.testing.assert_array_equal(recording.eeg, EEG)


def test_matlab_labels_times_and_triggers_beside_the_matrix(tmp_path):
    names = np.array(["O1", "O2", "POz"], object)
    savemat(
        tmp_path / "a.mat",
        {"X": EEG, "channels": names, "t": TIMES_S, "trig": 1.0 * (TIMES_S >= 2)},
    )
    recording = read_recording(tmp_path / "a.mat")
    assert (recording.rate_hz, recording.channels) == (250, ("O1", "O2", "POz"))
    assert events(recording) == [(2, 1, "1")]


def test_xdf_markers_follow_the_samples_when_the_clock_drifts(tmp_path):
    path, stamps_s = tmp_path / "a.xdf", 100 + 1.01 * TIMES_S
    path.write_bytes(
        b"XDF:"
        + xdf_stream(1, "motion", "Accelerometer", 250, stamps_s, np.tile(EEG, (2, 1)).T)
        + xdf_stream(2, "amp", "EEG", 250, stamps_s, EEG.T)
        + xdf_stream(3, "cues", "Markers", 0, [101.01, 102.02], ["go", '{"label": "x", "n": 1}'])
    )
    recording = read_recording(path)
    assert events(recording) == [(1, 0, "go"), (2, 0, "x")]
    np.testing.assert_array_equal(recording.eeg, EEG)
    assert len(read_recording(path, stream="motion").eeg) == 6


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"PK\x03\x04", "Save it as CSV"),
        (b"MATLAB 7.3 MAT-file", "save -v7"),
        (b"MATLAB 5.0 MAT-file", "damaged"),
        (b"GDF 2.10" + bytes(50), "damaged"),
        (b"XDF:", "no EEG stream"),
        (np.random.default_rng(0).bytes(5000), "binary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_refused_with_the_reason(content, message, tmp_path):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_recording(tmp_path / "file")


def test_what_cannot_be_read_whole_is_never_opened(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    for name, message in {
        "pipe": "regular",
        "huge": "limit",
        "no": "no such",
        "": "folder",
    }.items():
        with pytest.raises(InputError, match=message):
            read_recording(tmp_path / name)
