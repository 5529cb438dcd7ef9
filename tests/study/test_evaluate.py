import csv
import io
import json
from dataclasses import replace

import pytest
from click.testing import CliRunner
from scipy import stats

from bcid.cli.main import cli
from bcid.decoders.registry import decoder_settings
from bcid.errors import InputError
from bcid.recording.export import export
from bcid.recording.labelled import FileOptions, load_labelled
from bcid.recording.model import Annotation
from bcid.recording.own.header import Header
from bcid.recording.own.write import RunWriter
from bcid.study.evaluate.plan import survey
from bcid.subject.load import load_subject
from benchmarks.accuracy import score
from benchmarks.datasets import SETS
from tests.study.cohort import cued
from tests.support import bcid

SUBJECT_FILE = (
    "subject: ann\nchannels: [O1, Oz]\ntargets: {left: 13, right: 17, forward: 21, stop: 15}"
)


def run(*arguments):
    return CliRunner().invoke(cli, ["evaluate", *map(str, arguments)], catch_exceptions=False)


def evaluated(*arguments):
    return json.loads(run(*arguments, "--json", "--jobs", 1).stdout)


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    for number, amplitude in enumerate((1, 0.25, 0.15), 1):
        export(cued(amplitude=amplitude, seed=number), folder / f"S{number}.fif")
    return folder


def test_a_clear_response_scores_in_full(cohort):
    (result,) = evaluated(cohort / "S1.fif", "--decoder", "cca")["results"]
    assert (result["accuracy"], result["trials"], result["windows"]) == (1, 9, 18)
    assert result["chance"] == pytest.approx(1 / 3)
    assert result["itr_bits_per_min"] == pytest.approx(47.55, abs=0.01)
    assert (result["moves_at_rest"], result["rest_windows"]) == (1, 6)
    assert result["confusion"]["counts"][:3] == [[6, 0, 0], [0, 6, 0], [0, 0, 6]]


def test_by_default_all_untrained_decoders_are_compared(cohort, tmp_path):
    found = evaluated(cohort)
    assert {"ica", "psd", "adaptive", "cca", "fbcca"} <= {r["decoder"] for r in found["results"]}
    assert "band-power" not in {r["decoder"] for r in found["results"]}
    assert found["comparison"]["anova"]["df_methods"] == len(found["results"]) - 1
    assert [row["channels"] for row in found["ica_gain"]] == ["S1", "S2", "S3", "S4"]
    for row in found["ica_gain"]:
        on, off = ([s["accuracy"] for s in row[key]["subjects"].values()] for key in ("on", "off"))
        assert on != off
        assert row["gain"] == pytest.approx(sum(on) / sum(off) - 1)
        assert row["p"] == pytest.approx(stats.ttest_rel(on, off).pvalue)
    accuracy = {result["decoder"]: result["accuracy"] for result in found["results"]}
    assert found["ica_gain"][-1]["gain"] == pytest.approx(accuracy["ica"] / accuracy["psd"] - 1)
    assert found["warnings"] == []
    assert not (tmp_path / "state").exists()


def test_every_combination_is_a_method(cohort):
    options = ("--channels", "S1", "--channels", "3-4", "--window", "1,2", "--overlap", "0,50")
    found = evaluated(cohort / "S1.fif", "--decoder", "cca:harmonics=1,2", *options)
    windows = {(r["channels"], r["window_s"], r["overlap"]): r["windows"] for r in found["results"]}
    assert len(windows) == 8
    assert [windows["S1", *key] for key in ((1, 0), (1, 0.5), (2, 0), (2, 0.5))] == [36, 63, 18, 27]
    assert found["recordings"][0]["channels"] == {"S1": ["O1", "O2"], "3-4": ["Oz", "POz"]}


def test_the_last_decoder_in_a_list_may_have_settings(cohort):
    found = evaluated(cohort / "S1.fif", "--decoder", "psd,cca:harmonics=1,2")
    assert {result["decoder"] for result in found["results"]} == {"psd", "cca:harmonics=1,2"}


def test_workers_give_the_same_figures(cohort):
    done = bcid("evaluate", cohort, "--decoder", "psd,cca", "--json", "--jobs", 2)
    assert json.loads(done.stdout) == evaluated(cohort, "--decoder", "psd,cca")


def test_a_trained_decoder_is_never_scored_on_what_it_learned(tmp_path):
    export(cued((13, 17) * 12), tmp_path / "response.fif")
    export(cued((13, 17) * 12, amplitude=0), tmp_path / "noise.fif")
    response, noise = (
        evaluated(tmp_path / name, "--decoder", "band-power", "--overlap", 75)["results"][0]
        for name in ("response.fif", "noise.fif")
    )
    assert response["accuracy"] > 0.9
    assert noise["accuracy"] < 0.7


@pytest.mark.parametrize(
    ("labels", "advice"),
    [
        ("13 Hz=13,17 Hz=21,21 Hz=17", "17 Hz were 21 Hz, 21 Hz were 17 Hz"),
        ("13 Hz=13,17 Hz=rest,21 Hz=21,rest=17", "rest were 17 Hz"),
    ],
)
def test_swapped_labels_are_pointed_out(labels, advice, tmp_path):
    export(cued((13, 17, 21, None) * 6, trial_s=2), tmp_path / "a.fif")
    assert advice in run(tmp_path / "a.fif", "--decoder", "cca", "--label", labels).stderr


def test_one_subjects_swapped_labels_are_pointed_out(cohort, tmp_path):
    swapped = replace(cued((17, 13) * 6), annotations=cued((13, 17) * 6).annotations)
    export(swapped, tmp_path / "S9.fif")
    (warning,) = evaluated(cohort, tmp_path, "--decoder", "cca")["warnings"]
    assert warning.startswith("The labels of S9 may be swapped")


def test_our_own_recording_needs_no_options(tmp_path):
    (tmp_path / "ann.yaml").write_text(SUBJECT_FILE + "\nrecording: {keep_free_mb: 0}")
    recording = cued()
    writer = RunWriter(
        Header(load_subject(tmp_path / "ann.yaml", devices=False), recording.layout, {})
    )
    writer.add_eeg(0, recording.eeg)
    for index, hz in enumerate((13, 17, 21, None) * 3):
        writer.add_event(
            {"event": "trial", "sample": 512 * index, "samples": 512, "frequency_hz": hz}
        )
    writer.flush()
    writer.close()
    found = evaluated(tmp_path / "state")
    (about,), best = found["recordings"], found["results"][0]
    assert (about["subject"], about["channels"]) == ("ann", {"default": ["O1", "Oz"]})
    assert (best["accuracy"], best["chance"], best["trials"]) == (1, 0.25, 9)


def test_a_subject_file_gives_the_set_up(cohort, tmp_path):
    (tmp_path / "ann.yaml").write_text(
        SUBJECT_FILE + "\nmains_hz: 60\ndecoder: {name: cca, window_s: 1}"
    )
    found = evaluated(cohort / "S1.fif", "--config", tmp_path / "ann.yaml", "--decoder", "cca")
    assert (found["results"][0]["window_s"], found["results"][0]["chance"]) == (1, 0.25)
    assert found["recordings"][0]["mains_hz"] == 60


def test_unusable_windows_are_misses_and_short_trials_are_counted(tmp_path):
    recording = cued()
    recording.eeg[:, :512] = 0
    events = (*recording.annotations[:-1], Annotation(44, 1, "13 Hz"))
    export(replace(recording, annotations=events), tmp_path / "a.fif")
    found = evaluated(tmp_path / "a.fif", "--decoder", "cca")
    assert found["results"][0]["confusion"]["counts"][0] == [4, 0, 0, 2]
    assert "1 of 10 trials are too short" in found["warnings"][0]
    assert "no usable signal" in found["warnings"][1]


def test_names_stay_text_in_csv_and_in_the_terminal(cohort, tmp_path):
    (folder := tmp_path / "=1+1\x1b[2J").mkdir()
    (folder / "a.fif").write_bytes((cohort / "S1.fif").read_bytes())
    done = run(folder, cohort / "S2.fif", "--decoder", "psd", "--csv", tmp_path / "out.csv")
    assert "=1+1?[2J" in done.stdout
    rows = list(csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text())))
    assert [row["subject"] for row in rows] == ["(all)", "'=1+1\x1b[2J", "S2"]
    assert float(rows[1]["accuracy"]) == 1
    with pytest.raises(InputError, match="--force"):
        run(folder, "--csv", tmp_path / "out.csv")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--decoder magic", "no decoder 'magic'"),
        ("--decoder cca:colour=red", "colour"),
        ("--channels Cz", "no channel 'Cz'"),
        ("--window 9", "No trial is as long"),
        ("--overlap 0.5", "per cent"),
        ("--targets 13,70", "Nyquist"),
        ("--targets 8,9", "No trial is at one of the targets"),
        ("--label 1=13", r"It has: 13 Hz \(×3\)"),
    ],
)
def test_mistakes_name_their_cause(options, message, cohort):
    with pytest.raises(InputError, match=message):
        run(cohort / "S1.fif", *options.split())


def test_the_documented_muse_command(shared_data):
    options = ("--label", "1=30", "--label", "2=20", "--trial", 3, "--channels", "Right AUX")
    found = evaluated(shared_data / "formats/muse/ssvep.csv", *options, "--decoder", "cca,psd")
    assert all(r["accuracy"] > 0.9 and r["trials"] == 32 for r in found["results"])


def test_evaluate_gives_the_benchmarks_figure(shared_data):
    options = ("--trigger", 10, "--label", "1=15/12/10/9", "--trial", "1:7", "--decoder", "psd")
    expected = score(
        SETS["gtec"], SETS["gtec"].runs(shared_data), decoder_settings("psd", step_s=0.25)
    )
    assert evaluated(shared_data / "gtec", *options)["results"][0]["accuracy"] == expected.accuracy


def test_noise_does_not_look_like_swapped_labels(tmp_path):
    export(cued(tuple(range(8, 28)), trial_s=2, amplitude=0), tmp_path / "a.fif")
    assert evaluated(tmp_path / "a.fif", "--decoder", "cca,fbcca")["warnings"] == []


def test_a_name_with_a_line_break_or_wide_letters_keeps_its_row(tmp_path):
    for seed, name in enumerate(("ann\nbob", "被験者")):
        export(cued(seed=seed), tmp_path / name / "run.fif")
    lines = run(tmp_path, "--decoder", "cca").stdout.splitlines()
    (first,), (second,) = ([x for x in lines if x.startswith(n)] for n in ("ann bob ", "被験者 "))
    assert len(first) == len(second) + 3


def test_eeg_stays_on_the_disk_until_it_is_scored(tmp_path):
    export(cued(), tmp_path / "S1.fif")
    (light,), _ = load_labelled([tmp_path], FileOptions(), survey)
    (whole,), _ = load_labelled([tmp_path], FileOptions())
    assert light.recording.eeg.size == 0
    assert light.recording.duration_s == whole.recording.duration_s
    assert (light.loaded().recording.eeg == whole.recording.eeg).all()
    export(cued(order=(13, 17)), tmp_path / "S1.fif")
    with pytest.raises(InputError, match="has changed"):
        light.loaded()
