"""From cued tests in two conditions, with another package's decoder, to the report."""

import csv
import json
from functools import partial

import pytest
from scipy import stats

from bcid.live.modes.cued import CuedTest
from tests.lockstep import Lockstep, simulated_subject, subject_file
from tests.packages import found_here, install_project
from tests.support import bcid

RESPONSES = {"bright": 3, "dim": 0.2}


@pytest.fixture
def with_example(tmp_path, monkeypatch):
    environment = install_project(tmp_path / "site")
    for _ in found_here(tmp_path / "site", monkeypatch):
        yield partial(bcid, env=environment)


def sections(folder, subject, seed, light, cues):
    return {
        "subject": subject,
        "decoder": "snr",
        "source": {"driver": "simulated", "seed": seed, "response": RESPONSES[light]},
        "test": {"cues": cues},
        "recording": {"folder": str(folder), "keep_free_mb": 0},
    }


def test_a_study_of_two_conditions_with_an_installed_decoder(with_example, tmp_path):
    study = tmp_path / "study"
    for seed, subject in enumerate(("ann", "bob", "cy"), 1):
        for light in RESPONSES:
            settings = simulated_subject(**sections(study, subject, seed, light, cues=12))
            daemon = Lockstep(settings, CuedTest, conditions={"light": light})
            daemon.until(lambda: daemon.ended, 60)  # noqa: B023
            daemon.finish()
    # One more run, in real time, as the user starts it.
    config = subject_file(tmp_path, **sections(study, "ann", 1, "bright", cues=2))
    done = with_example("run", config, "--mode", "test", "--condition", "light=bright")
    assert "over 2 cues, on simulated EEG" in done.stdout
    saved = [json.loads(path.read_text()) for path in study.glob("*-test-1.json")]
    (last,) = (result for result in saved if result["cues"] == 2)
    assert (len(saved), last["version"], last["simulated"]) == (7, 1, True)
    assert (last["conditions"], last["decoder"]["name"]) == ({"light": "bright"}, "snr")
    assert f"Accuracy: {100 * last['accuracy']:.1f}%" in done.stdout
    recording = study / f"{last['recording']}-0001.xdf"

    outputs = ("--csv", tmp_path / "table.csv", "--html", tmp_path / "report.html")
    options = ("--by", "light", "--decoder", "snr,cca", "--jobs", 2, "--json")
    found = json.loads(with_example("evaluate", study, *options, *outputs).stdout)
    assert (found["simulated"], found["by"], found["warnings"]) == (True, ["light"], [])
    bright, dim = (
        [score["accuracy"] for score in result["subjects"].values()]
        for light in RESPONSES
        for result in found["results"]
        if (result["decoder"], result["condition"]) == ("snr", light)
    )
    assert min(bright) > max(dim)
    p = stats.ttest_rel(bright, dim).pvalue
    (test,) = (test for test in found["condition_tests"] if test["decoder"] == "snr")
    assert test["comparison"]["t_test"]["p"] == pytest.approx(p)
    with (tmp_path / "table.csv").open() as table:
        (row,) = (row for row in csv.DictReader(table) if row["decoder"] == "snr" and row["p"])
    assert (row["condition"], row["against"], row["simulated"]) == ("dim", "bright", "True")
    assert float(row["p"]) == pytest.approx(p, abs=1e-6)
    report = (tmp_path / "report.html").read_text()
    t = f"t(2) = {test['comparison']['t_test']['t']:.2f}"
    assert all(words in report for words in ("(simulated)", "snr · dim", "light=bright", t))

    # A colleague without the package can still open, score and replay the recordings.
    live = with_example("replay", recording, "--json")
    without = bcid("replay", recording, "--json")
    assert "not installed" in without.stderr
    assert without.stdout == live.stdout != ""
