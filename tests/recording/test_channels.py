"""Which signals are EEG, and their names, units and rates."""

import numpy as np
import pytest

from bcid.errors import InputError
from bcid.pipeline.montage import find_channel
from bcid.recording.export import export
from bcid.recording.read import read_recording
from tests.recording.samples import EEG, TIMES_S, events, lines_of, read_lines
from tests.recording.writers import NAMES, write_brainvision, write_edf, write_table, write_xdf

RNG = np.random.default_rng(0)
NOISE = RNG.normal(0, 5, (16, EEG.shape[1]))
RECORDS = np.round(RNG.normal(0, 20, (4, 128)), 1)


def microvolts(recording):
    return recording.eeg * recording.unit_v * 1e6


@pytest.mark.parametrize("name", ["a.ahdr", "a.eeg"])
def test_a_v_amps_unlisted_channel(name, tmp_path):
    write_brainvision(tmp_path / "a.ahdr", EEG, 250, [(250, "Stimulus", "S  1")])
    recording = read_recording(tmp_path / name)
    np.testing.assert_allclose(microvolts(recording), EEG, atol=1e-3)
    assert events(recording) == [(1, 0, "Stimulus/S  1")]


def test_renamed_brainvision_files(tmp_path):
    markers = [(250, "Stimulus", "S  1"), (9000, "Stimulus", "S  2")]
    path = write_brainvision(tmp_path / "new.vhdr", EEG, 250, markers, stem="old")
    recording = read_recording(path)
    assert (recording.eeg.shape, len(recording.annotations)) == (EEG.shape, 1)
    assert "old.eeg" in recording.notes[0] and "outside the EEG" in recording.notes[-1]
    path.with_suffix(".eeg").unlink()
    with pytest.raises(InputError, match=r"data file, old.eeg, is missing"):
        read_recording(path)


@pytest.mark.parametrize(
    ("unit", "scale"), [("", 1), ("a.u.", 1), ("uv", 1), ("µV", 1), ("mV", 1e3), ("V", 1e6)]
)
def test_edf_units(unit, scale, tmp_path):
    path = write_edf(tmp_path / "a.edf", [("O1", unit, RECORDS), ("O2", "uV", RECORDS)])
    export(read_recording(path), tmp_path / "a.fif")
    expected = [RECORDS.ravel() * scale, RECORDS.ravel()]
    np.testing.assert_allclose(microvolts(read_recording(tmp_path / "a.fif")), expected, atol=1e-3)


def test_edf_signals_keep_their_own_rates(tmp_path):
    fast, trigger = np.tile(RECORDS, 4), np.zeros((4, 512))
    trigger[2, 256] = 7
    signals = [("ECG", "mV", fast), ("EEG O1-Pz", "uV", RECORDS), ("EEG O2-Pz", "uV", RECORDS)]
    signals += [("Resp", "", RECORDS[:, :16]), ("Marker", "", trigger), ("Ch9", "g", RECORDS)]
    recording = read_recording(write_edf(tmp_path / "a.edf", signals))
    assert (recording.rate_hz, events(recording)) == (128, [(2.5, 0, "7")])
    np.testing.assert_allclose(microvolts(recording), [RECORDS.ravel()] * 2, atol=1e-6)
    assert find_channel("O2", recording.channels) == 1


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_edf_notes_in_either_encoding(encoding, tmp_path):
    notes = [(2, "Augen geöffnet"), (60, "late")]
    path = write_edf(tmp_path / "a.edf", [("O1", "uV", RECORDS)], notes, encoding=encoding)
    recording = read_recording(path)
    assert events(recording)[0] == (2, 0, "Augen geöffnet")
    assert "1 after its end" in recording.notes[0]


def unicorn_rows():
    n = EEG.shape[1]
    return np.array([*NOISE[:14], np.full(n, 86.667), np.arange(n) + 1, np.ones(n)])


@pytest.mark.parametrize("layout", ["all", "no flag", "trigger", "time", "xdf"])
def test_a_unicorn_with_no_header(layout, tmp_path):
    rows = unicorn_rows()
    if layout == "xdf":
        path = write_xdf(tmp_path / "a.xdf", rows, 250, TIMES_S, [(1, "go")], labels=())
    else:
        more = {"no flag": rows[:16], "trigger": [*rows, TIMES_S == 1], "time": [TIMES_S, *rows]}
        path = write_table(tmp_path / "a.csv", more.get(layout, rows))
    recording = read_recording(path)
    assert (recording.rate_hz, recording.channels[6]) == (250, "Oz")
    assert len(recording.annotations) == (layout in ("trigger", "xdf"))
    np.testing.assert_allclose(recording.eeg, NOISE[:8], atol=1e-5)


def test_beside_electrodes_a_column_needs_a_reason_to_count(tmp_path):
    names = ["O1", "Q0", "Q1", "Roll", "PPO1h", "ECG", "HEOG", "light", "EEG spare"]
    recording = read_lines(tmp_path, [",".join(names), *lines_of(*NOISE[:9])], 250)
    assert recording.channels == ("O1", "PPO1h", "EEG spare")
    assert "Q0, Q1, light" in recording.notes[0]


def test_a_guessed_role_is_said_to_be_one(tmp_path):
    (note,) = read_lines(tmp_path, lines_of(TIMES_S, *EEG)).notes
    assert "guessed" in note and "EEG in columns 2 to 4; times in column 1" in note


@pytest.mark.parametrize("first", ["1.5    -2.5\t3.5", "1.5 2.5 3.5", "1.5 2.5\t3.5"])
def test_spaces_in_place_of_a_tab(first, tmp_path):
    recording = read_lines(tmp_path, [first, *lines_of(*EEG, delimiter="\t")], 250)
    assert abs(recording.eeg[:, 0]).tolist() == [1.5, 2.5, 3.5]
    np.testing.assert_array_equal(recording.eeg[:, 1:], EEG)


@pytest.mark.parametrize("header", ["O1 (µV),O2 [mV],Oz_uV", "O1,O2,Oz\nµV,mV,µV"])
def test_units_in_the_header(header, tmp_path):
    export(read_lines(tmp_path, [header, *lines_of(*EEG)], 250), tmp_path / "a.fif")
    recording = read_recording(tmp_path / "a.fif")
    assert recording.channels == NAMES
    np.testing.assert_allclose(microvolts(recording), EEG * [[1], [1000], [1]])


@pytest.mark.parametrize("name", ["a.fif", "a.edf"])
def test_names_in_another_script_are_kept_or_warned_of(name, tmp_path, caplog):
    words = ["влево" if time_s == 1 else "" for time_s in TIMES_S]
    lines = ["time,tempé,затылок,marker", *lines_of(TIMES_S, *EEG[:2], words)]
    export(read_lines(tmp_path, lines), tmp_path / name)
    assert ("Latin-1" in caplog.text) == (name == "a.fif") and "'затылок' is Ch2" in caplog.text
    assert events(read_recording(tmp_path / name)) == [(1, 0, "влево")]


def test_a_v_amps_header_under_the_usual_suffix(tmp_path):
    write_brainvision(tmp_path / "a.ahdr", EEG[:, :700], 250, []).rename(tmp_path / "a.vhdr")
    recording = read_recording(tmp_path / "a.vhdr")
    np.testing.assert_allclose(microvolts(recording), EEG[:, :700], atol=1e-3)


def test_brainvision_data_that_do_not_fit_their_header_get_a_warning(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", EEG, 250, [])
    NOISE[:4, :700].astype("<f4").tofile(tmp_path / "a.eeg")
    assert "whole number of samples of 3 channels" in read_recording(path).notes[0]


def test_a_bipolar_label_answers_to_its_first_electrode_only():
    assert find_channel("O1", ("EEG P3-O1", "EEG O1-Pz", "EEG O10-Pz")) == 1
    with pytest.raises(InputError, match="more than one"):
        find_channel("O1", ("O1-Pz", "O1-Cz"))


@pytest.mark.parametrize("gravity", [1, 9.81])
def test_unnamed_sensors_start_at_an_accelerometer(gravity, tmp_path):
    motion = gravity * (np.array([[0.1], [0.6], [0.8]]) + NOISE[:3] / 1000)
    recording = read_lines(tmp_path, lines_of(*EEG, *motion, *NOISE[3:6]), 250)
    np.testing.assert_array_equal(recording.eeg, EEG)
    assert "something else in columns 4 to 9" in recording.notes[0]
    assert len(read_lines(tmp_path, lines_of(*motion, *motion), 250).eeg) == 6  # as in millivolts


def test_band_power_is_no_eeg(tmp_path):
    lines = ["O1 in uV,O1_alpha,Theta_O1", *lines_of(*EEG)]
    assert read_lines(tmp_path, lines, 250).channels == ("O1",)


def test_electrodes_settle_an_edfs_rate(tmp_path):
    signals = [("O1", "uV", RECORDS), ("Ch2", "uV", np.tile(RECORDS, 4))]
    assert read_recording(write_edf(tmp_path / "a.edf", signals)).rate_hz == 128


def test_a_quoted_label_may_span_lines(tmp_path):
    words = [{1: '"eyes\nopen"', 2: 'a 5" screen'}.get(time_s, "") for time_s in TIMES_S]
    recording = read_lines(tmp_path, ["time,O1,O2,Oz,marker", *lines_of(TIMES_S, *EEG, words)])
    assert events(recording) == [(1, 0, "eyes open"), (2, 0, 'a 5" screen')]
    np.testing.assert_array_equal(recording.eeg, EEG)
