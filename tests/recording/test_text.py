import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcid.errors import InputError
from bcid.recording import limits
from bcid.recording.read import read_recording
from tests.recording.samples import EEG, TIMES_S, events, lines_of, read_lines
from tests.support import synthetic_eeg

N = EEG.shape[1]
MARKS = ["2" if index == 250 else "0" for index in range(N)]
LINES = ["time,Marker,O1,O2,Oz", *lines_of(1000 + TIMES_S, MARKS, *EEG)]
CLEAN = "\n".join(LINES) + "\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def each_cell(change, delimiter=","):
    return "\n".join(delimiter.join(map(change, line.split(","))) for line in LINES)


def grouped(cell):
    return f"{float(cell):,.3f}" if "." in cell else cell


SAME = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": ("Enregistré en µV\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "decimal commas after a comma and a space": EUROPEAN.replace(";", ", "),
    "quoted decimal commas": each_cell(lambda cell: f'"{cell.replace(".", ",")}"'),
    "thousands": each_cell(lambda cell: f'"{grouped(cell)}"'),
    "european thousands": each_cell(grouped, ";").translate(str.maketrans(",.", ".,")),
    "aligned": each_cell(lambda cell: f"{cell:>12}", ""),
    "titles": "Session 2, left eye\nGain,24\n\n# a comment\n" + CLEAN,
    "padded title": "Session 2,,,,\n,,,,\n" + CLEAN,
    "commented header": "# " + CLEAN,
    "units": "\n".join([LINES[0], "s,-,µV,µV,µV", *LINES[1:]]),
    "blank rows and comments": "\n".join([*LINES[:9], "", ",,,,", "# paused", *LINES[9:], ""]),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "no last line end": CLEAN.rstrip(),
    "cut between cells": CLEAN + "1003.000,0,1.5",
    "cut after a sign": CLEAN + "1003.000,0,1.500,2.500,-",
    "cut in a number": CLEAN + "1003.000,0,1.500,2.500,17",
    "zeros after a power cut": CLEAN + "\0" * 500,
    "footer": CLEAN + "End of recording\n",
}


@pytest.mark.parametrize("name", SAME)
def test_a_table_reads_the_same_however_it_was_saved(name, tmp_path):
    path, content = tmp_path / "any.dat", SAME[name]
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    recording = read_recording(path)
    assert (recording.rate_hz, recording.channels) == (250, ("O1", "O2", "Oz"))
    assert events(recording) == [(1, 0, "2")]
    np.testing.assert_array_equal(recording.eeg, EEG)


def with_line(number, text):
    return [*LINES[: number - 1], text, *LINES[number:]]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (with_line(700, "1002.792,0,1.0,oops,3.0"), "Line 700 has 'oops' in column O2"),
        (with_line(700, "1002.792,0,1.0,1_0,3.0"), "Line 700 has '1_0'"),
        (with_line(2, "#DIV/0!,0,1.0,2.0,3.0"), "Line 2 has '#DIV/0!'"),
        (with_line(50, "1000.192,0,1.0,2.0"), "Line 50 has 4 values"),
        (with_line(50, "1000.192,0,1.0,2.0,3.0,4.0"), "Line 50 has 6 values"),
        (with_line(400, LINES[0]), "Line 400 has 'time'"),
        (CLEAN.replace(".", ",").splitlines(), "Line 1 names 5 columns, but .* have 9"),
        (["O1;O2", "1,5;2,5", "1.5;2.5", "1,5;2,5"], "line 3 has '1.5', and line 2 has '1,5'"),
        (["O1\tO2", *["987\t5", "1,002\t6"] * 9], "Line 3 has '1,002'.*decimals or thousands"),
        (["12,5", "-3,25", "7,75"], "one number or two"),
        (lines_of(*EEG.T), "each row seems to be a channel"),
        (lines_of(*EEG), "--rate"),
        (["time,O1", *lines_of(np.arange(N), EEG[0])], "--rate"),
        (["time,AccX,Marker", *lines_of(TIMES_S, EEG[0], MARKS)], "holds no EEG"),
        (["Dear diary,", "nothing happened."], "no table of numbers"),
        (LINES[:1], "no table of numbers"),
        (["0A" + ",FFF123" * 8] * 5, "hexadecimal"),
        (["1," * limits.LONGEST_LINE], "Line 1 is longer than the limit"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(lines, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_lines(tmp_path, lines)


def test_a_table_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_VALUES", 1000)
    with pytest.raises(InputError, match="limit of 1,000 values"):
        read_lines(tmp_path, LINES)


def test_an_empty_cell_stays_missing_and_is_reported(tmp_path):
    recording = read_lines(tmp_path, with_line(12, "1000.040,0,1.0,,3.0"))
    assert np.argwhere(np.isnan(recording.eeg)).tolist() == [[1, 10]]
    assert "line 12" in recording.notes[0]


@pytest.mark.parametrize("header", [[], [",0,1,2,3,4,5,6"], ["fs = 250 Hz"]])
def test_unnamed_columns_are_told_by_their_content(header, tmp_path):
    counter, tilt = np.arange(N) % 256, np.repeat(np.cos(np.arange(N // 10)), 10)
    lines = lines_of(counter, TIMES_S, *EEG, tilt, MARKS, np.zeros(N))
    recording = read_lines(tmp_path, header + lines)
    assert (recording.rate_hz, recording.channels) == (250, ("Ch1", "Ch2", "Ch3"))
    assert events(recording) == [(1, 0, "2")]
    np.testing.assert_array_equal(recording.eeg, EEG)


def test_a_flat_channel_keeps_its_position(tmp_path):
    assert len(read_lines(tmp_path, lines_of(EEG[0], np.zeros(N), EEG[1]), 250).eeg) == 3


def test_one_column_with_decimal_commas(tmp_path):
    lines = ["Oz", *(line.replace(".", ",") for line in lines_of(EEG[0]))]
    np.testing.assert_array_equal(read_lines(tmp_path, lines, 250).eeg, EEG[:1])


def test_other_sensors_are_told_by_their_names(tmp_path):
    names = "EEG 1,RAW_TP9,Accelerometer X,gyroY,Battery Level,Counter,Alpha_TP9,PPG1,Right AUX"
    lines = [names, *lines_of(*synthetic_eeg(None, 1, n_channels=9))]
    assert read_lines(tmp_path, lines, 256).channels == ("EEG 1", "RAW_TP9", "Right AUX")


def test_a_column_of_words_gives_events_with_durations(tmp_path):
    words = ["rest"] * 250 + ["13 Hz"] * 500
    recording = read_lines(tmp_path, ["Oz,state,who", *lines_of(EEG[0], words, ["me"] * N)], 250)
    assert events(recording) == [(0, 1, "rest"), (1, 2, "13 Hz")]


def test_an_event_on_a_row_of_its_own_is_no_sample(tmp_path):
    rows = lines_of([f"2024-03-01 10:00:{t:06.3f}" for t in TIMES_S], *EEG)
    rows.insert(500, "2024-03-01 10:00:01.998,,,,/muse/blink")
    recording = read_lines(tmp_path, ["TimeStamp,RAW_TP9,RAW_AF7,RAW_AF8,Elements", *rows])
    assert (recording.rate_hz, events(recording)) == (250, [(2, 0, "/muse/blink")])
    np.testing.assert_array_equal(recording.eeg, EEG)


@pytest.mark.parametrize(("n_channels", "rate_hz"), [(4, 200), (8, 250), (16, 125)])
@pytest.mark.parametrize("n_extra", [0, 3])
def test_early_openbci_files_give_no_channel_count(n_channels, rate_hz, n_extra, tmp_path):
    signals = synthetic_eeg(None, 1, rate_hz, n_channels + n_extra)
    clock = [f"18:51:16.{index:03}" for index in range(rate_hz)]
    rows = lines_of(np.arange(rate_hz), *signals, clock, delimiter=", ")
    recording = read_lines(
        tmp_path, ["%OpenBCI Raw EEG Data", "%", f"%Sample Rate = {rate_hz}.0 Hz", *rows]
    )
    assert recording.rate_hz == rate_hz
    np.testing.assert_allclose(recording.eeg, signals[:n_channels], atol=1e-3)


@pytest.mark.parametrize(
    "board",
    ["GANGLION", "CYTON", "CYTON_DAISY", "SYNTHETIC", "UNICORN", "MUSE_2", "CROWN", "BRAINBIT"],
)
def test_files_that_brainflow_writes(board, tmp_path):
    from brainflow import BoardIds, BoardShim, DataFilter

    about = BoardShim.get_board_descr(BoardIds[f"{board}_BOARD"])
    rate_hz, rows = about["sampling_rate"], about["eeg_channels"]
    data = np.zeros((about["num_rows"], 4 * rate_hz))
    data[about["package_num_channel"]] = np.arange(4 * rate_hz) % 256
    data[rows] = 50 * synthetic_eeg(None, 4, rate_hz, len(rows))
    data[about["timestamp_channel"]] = 1.7e9 + np.arange(4 * rate_hz) // 12 * 12 / rate_hz
    data[about["marker_channel"], rate_hz] = 7
    DataFilter.write_file(data, str(tmp_path / "data.csv"), "w")
    recording = read_recording(tmp_path / "data.csv")
    assert (recording.rate_hz, recording.gaps, events(recording)) == (rate_hz, (), [(1, 0, "7")])
    np.testing.assert_allclose(recording.eeg, data[rows], atol=1e-6)


def test_openvibe_stimulations(tmp_path):
    rows = [f"{row},,," for row in lines_of(5 + TIMES_S, ["0"] * N, *EEG)]
    rows[0] = rows[0][:-2] + "33025,5.5,0"
    rows[250] = rows[250][:-2] + "33026:32779,6.0:6.25,0:1.5"
    header = "Time:250Hz,Epoch,O1,O2,Oz,Event Id,Event Date,Event Duration"
    recording = read_lines(tmp_path, [header, *rows])
    assert events(recording) == [(0.5, 0, "33025"), (1, 0, "33026"), (1.25, 1.5, "32779")]
    np.testing.assert_array_equal(recording.eeg, EEG)


def test_emotiv_with_its_labels_in_the_title(tmp_path):
    title = "title:a, recorded:01.02.15 10.00.00, sampling:128, labels:COUNTER O1 O2 GYROX, chan:4"
    recording = read_lines(tmp_path, [title, *lines_of(np.arange(N) % 129, *EEG)])
    assert (recording.rate_hz, recording.channels) == (128, ("O1", "O2"))


@given(st.lists(st.text('0123456789,;.\t -"#%e:aO', max_size=14), max_size=14))
def test_any_text_is_read_or_refused_for_a_known_reason(tmp_path_factory, lines):
    try:
        recording = read_lines(tmp_path_factory.getbasetemp(), lines, 250)
    except InputError as error:
        assert not re.search("damaged", str(error)), error.__cause__
    else:
        assert recording.eeg.shape[1] <= len(lines)
