"""Conditions, and simulated EEG, in an evaluation."""

from dataclasses import replace

import pytest

from bcid.errors import InputError
from bcid.recording.conditions import ConditionTable, parse_conditions
from bcid.recording.export import export
from bcid.recording.own.header import Header
from bcid.recording.own.read import read_run
from bcid.recording.own.write import RunWriter
from tests.lockstep import simulated_subject
from tests.study.cohort import cued
from tests.study.test_evaluate import evaluated, run
from tests.support import ROOT


@pytest.fixture(scope="module")
def bids(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bids")
    for seed, light in ((1, "dim"), (1, "full"), (2, "dim"), (2, "full"), (3, "full")):
        recording = cued((13, 17, 21) * 2, amplitude=1 if light == "full" else 0, seed=seed)
        export(recording, folder / f"sub-{seed}_light-{light}_run-{seed}_eeg.fif")
    return folder


def test_bids_names_give_conditions(bids):
    found = evaluated(bids, "--decoder", "cca", "--by", "Light")
    assert [(r["condition"], r["trials"]) for r in found["results"]] == [("full", 18), ("dim", 12)]
    assert found["comparison"] == found["condition_tests"][0]["comparison"]
    assert found["comparison"]["subjects"] == 2
    assert found["warnings"] == ["The paired tests leave out those who lack a condition: sub-3."]
    text = run(bids, "--decoder", "cca", "--by", "light").stdout
    assert "3 subjects, 5 recordings, 30 trials" in text
    assert "Accuracy by light, in paired tests" in text


def test_pooling_is_pointed_out(bids):
    (warning,) = evaluated(bids, "--decoder", "cca")["warnings"]
    assert warning.endswith("--by light.")
    with pytest.raises(InputError, match="They have: light, run"):
        run(bids, "--by", "colour")


def test_a_table_gives_conditions(bids, tmp_path):
    first, second, *_ = sorted(bids.iterdir())
    rows = f"File;Time of day\n{first.name};=früh\n{bids.name}/{second.name};late\n"
    (table := tmp_path / "runs.csv").write_text(rows, "utf-16")
    options = ("--decoder", "cca", "--conditions", table, "--by", "time_of_day")
    done = run(bids, *options, "--csv", "-")
    assert all(cell in done.stdout for cell in ('"\'=früh"', '"late"'))
    assert "for want of the condition time_of_day: sub-2" in done.stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no column `file`"),
        ("name,light\na.fif,dim", "no column `file`"),
        ("file,light\na.fif,dim,red", "does not fit"),
        ("file,light\na.fif,dim\na.fif,full", "two rows"),
        ("file,light,Light \na.fif,dim,full", "more than one column 'light'.*'dim' and 'full'"),
        ("file,time of day,time_of_day\na.fif,1,2", "more than one column 'time_of_day'"),
        ("file,light,file\na.fif,dim,b.fif", "more than one column 'file'"),
    ],
)
def test_a_wrong_table_is_explained(bids, tmp_path, text, words):
    (table := tmp_path / "runs.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        run(bids, "--conditions", table)


def test_a_repeated_column_that_adds_nothing_does_no_harm(tmp_path):
    (table := tmp_path / "runs.csv").write_text("file,light,light,,\na.fif,dim,dim,,\nb.fif,dim,,,")
    assert list(ConditionTable.read(table).rows.values()) == [{"light": "dim"}] * 2


@pytest.mark.parametrize("above", ["sep=;\n", "Runs, by file and light, in May\r\n\r\n", "\n \n"])
def test_lines_above_a_table_s_header_are_skipped(above, tmp_path):
    (table := tmp_path / "runs.csv").write_text(f'{above}light;"File"\ndim;a.fif')
    assert ConditionTable.read(table).rows == {("a.fif",): {"light": "dim"}}


@pytest.mark.parametrize("texts", [["light"], ["=dim"], ["light="], ["a=1", "A=2"], ["a=\x1b[2J"]])
def test_a_wrong_condition_is_refused(texts):
    with pytest.raises(InputError, match="condition"):
        parse_conditions(texts)


def test_files_of_one_trial_are_joined_within_a_condition(tmp_path):
    for light in ("dim", "full"):
        for hz in (13, 17):
            export(replace(cued((hz,)), annotations=()), tmp_path / f"S1_light-{light}_{hz}Hz.fif")
    found = evaluated(tmp_path, "--decoder", "cca", "--by", "light")
    assert [(r["trials"], r["accuracy"]) for r in found["results"]] == [(2, 1), (2, 1)]


def test_simulated_and_real_eeg_are_never_pooled(tmp_path):
    subject = simulated_subject(recording={"folder": str(tmp_path), "keep_free_mb": 0})
    for simulated, order in ((True, (13, 17, 21)), (False, (13, 17))):
        recording = cued(order)
        writer = RunWriter(Header(subject, recording.layout, {}, simulated=simulated))
        writer.add_eeg(0, recording.eeg)
        for n, hz in enumerate(order):
            writer.add_event(
                {"event": "trial", "sample": 512 * n, "samples": 512, "frequency_hz": hz}
            )
        writer.flush()
        writer.close()
    real, made_up = (evaluated(tmp_path, "--decoder", "cca", *o) for o in ((), ("--simulated",)))
    assert (real["simulated"], real["results"][0]["trials"]) == (False, 2)
    assert "--simulated" in real["warnings"][0]
    assert (made_up["simulated"], made_up["results"][0]["trials"]) == (True, 3)
    assert run(tmp_path, "--decoder", "cca", "--simulated").stdout.startswith("Simulated EEG")


def test_a_released_recording_is_known_to_be_simulated():
    assert read_run(ROOT / "tests/formats/recording-1.xdf").named.header.simulated
