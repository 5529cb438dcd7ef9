"""One to twelve targets, whose names and labels are the user's text."""

import base64
import html
import json
import re
import shutil

import numpy as np
import pytest
from scipy.io import loadmat

from bcid import Decoder, InputError, SsvepClassifier, Trial, find_trials, read_recording
from bcid.live.modes.cued import CuedTest
from bcid.recording.export import export
from bcid.recording.model import Annotation, Recording
from tests.lockstep import Lockstep, simulated_subject, subject_file
from tests.support import bcid, synthetic_eeg

NAMES = [
    "<b>", "\"it's\"", "__proto__", "2", "yes", "[red]", "=1+1", "$x^$", "{0}", "👩‍🦽 :smile:",
    "نعم", "work/rest@@home, 13 Hz; " + "w" * 16,
]  # fmt: skip
TWELVE = {name: 30.5 - 1.25 * index for index, name in enumerate(NAMES)}
EPOC = {"Tea": 12, "<b>no</b>": 10, "نعم": 8.57, "=1+1": 7.5, "[red] $x$": 6.67}


def cued_run(folder, targets, cues):
    subject = simulated_subject(
        targets=targets,
        decoder={"name": "cca", "window_s": 1, "step_s": 1},
        source={"driver": "simulated", "response": 5},
        frame={"driver": "none"},
        recording={"folder": str(folder), "keep_free_mb": 0},
        test={"cues": cues, "cue_s": 3},
    )
    daemon = Lockstep(subject, CuedTest, tick_s=0.125)
    daemon.until(lambda: daemon.ended, 200)
    daemon.finish()
    return next(folder.glob("*.xdf"))


def test_five_freely_named_targets_on_real_eeg(shared_data, tmp_path):
    """One subject's ten files, each with its events in a BIDS table beside it."""
    for path in sorted((shared_data / "epoc").glob("U002*.mat")):
        shutil.copy(path, tmp_path)
        events = loadmat(path)["events"][:, 1:3].tolist()
        boxes = [code for code, _ in events if 33025 <= code <= 33029]
        onsets_s = [sample / 128 for code, sample in events if code == 32779]
        rows = (f"{s}\t5\t{box:.0f}\n" for s, box in zip(onsets_s, boxes, strict=True))
        table = "onset\tduration\ttrial_type\n" + "".join(rows)
        (tmp_path / f"{path.stem}_events.tsv").write_text(table)
    devices = dict.fromkeys(("source", "frame", "robot"), "none")
    decoder = {"name": "fbcca", "window_s": 4, "step_s": 0.5}
    config = subject_file(tmp_path, targets=EPOC, channels=[1, 2, 3, 4], decoder=decoder, **devices)
    options = ("--config", config, "--rate", 128, "--json")
    codes = dict(zip(map(str, range(33025, 33030)), EPOC.values(), strict=True))

    labels = ",".join(f"{code}={hz}" for code, hz in codes.items())
    done = bcid("evaluate", tmp_path, *options, "--label", labels, "--decoder", "adaptive,fbcca")
    evaluation = json.loads(done.stdout)
    assert [target["name"] for target in evaluation["recordings"][0]["targets"]] == list(EPOC)
    for result in evaluation["results"]:
        assert result["chance"] == pytest.approx(0.2) and result["trials"] > 100
        assert result["ci_low"] > 0.5

    hits = []
    for path in sorted(tmp_path.glob("*.mat"))[:2]:
        decisions = list(map(json.loads, bcid("replay", path, *options).stdout.splitlines()))
        assert list(decisions[0]["scores"]) == list(EPOC)
        for trial in find_trials(read_recording(path, 128), codes):
            last = min(decisions, key=lambda decision: abs(decision["t"] - trial.end_s))
            hits.append(EPOC[last["command"]] == trial.frequency_hz)
    assert len(hits) > 20 and np.mean(hits) > 0.6


def test_twelve_names_stay_text_in_every_command(tmp_path):
    path = cued_run(tmp_path, TWELVE, 24)
    summary = json.loads(bcid("inspect", path, "--json").stdout)
    assert list(summary["targets"].items()) == list(TWELVE.items())
    assert "[red] (24.25 Hz)" in bcid("inspect", path).stdout

    report = tmp_path / "report.html"
    done = bcid("evaluate", path, "--decoder", "cca", "--window", "1,2", "--html", report)
    assert "Chance: 8.3%" in " ".join(done.stdout.split())
    page = report.read_text()
    plots = "".join(base64.b64decode(svg).decode() for svg in re.findall('base64,(.*?)"', page))
    for name, hz in TWELVE.items():
        assert f"{hz:g} Hz: {name} " in done.stdout
        assert f"{hz:g} Hz: {html.escape(name)}<" in page
        assert f"{hz:g} Hz: {name[:2]}" in html.unescape(plots)

    config = subject_file(tmp_path, targets=TWELVE, decoder="band-power", frame="none")
    trained = bcid("train", path, "--config", config, "--dry-run")
    assert trained.returncode == 0, trained.stderr
    rows = trained.stdout.splitlines()[3:15]
    assert all(row.startswith(f"{name} ") for row, name in zip(rows, NAMES, strict=True))


def test_a_label_is_shown_in_place_of_its_name(tmp_path):
    path = cued_run(tmp_path, {"a": {"hz": 13, "label": "Tea, please"}, "b": 17}, 2)
    printed = bcid("evaluate", path, "--decoder", "cca").stdout
    assert "13 Hz: Tea, please" in printed and "17 Hz: b" in printed


@pytest.mark.parametrize("file_name", ["a.edf", "a_raw.fif"])
def test_an_export_keeps_each_name_and_takes_none_for_a_trial(tmp_path, file_name):
    labels = ["13 Hz", *(f"command {name}" for name in (*NAMES, "work/rest", "a/17 Hz"))]
    events = tuple(Annotation(index, 1, label) for index, label in enumerate(labels))
    eeg = synthetic_eeg(13, 16, n_channels=2)
    export(Recording(eeg, 256, ("O1", "O2"), events), tmp_path / file_name)
    recording = read_recording(tmp_path / file_name)
    assert [event.label for event in recording.annotations] == labels
    assert find_trials(recording) == [Trial(0, 1, 13)]


def test_one_target_is_evaluated_but_not_trained(tmp_path):
    path = cued_run(tmp_path, {"lamp": 13}, 3)
    done = bcid("evaluate", path, "--json", "--html", tmp_path / "report.html", "--window", 2)
    evaluation = json.loads(done.stdout)
    assert len(evaluation["results"]) >= 7 and "single target" in done.stderr
    for result in evaluation["results"]:
        assert (result["chance"], result["trials"]) == (1, 3)
        assert result["itr_bits_per_min"] == result["command_itr_bits_per_min"] == 0
    config = subject_file(tmp_path, targets={"lamp": 13}, decoder="band-power")
    refused = bcid("train", path, "--config", config)
    assert refused.returncode == 2 and "only one" in refused.stderr


def test_labels_with_one_frequency_do_not_imply_a_single_target(tmp_path):
    export(Recording(synthetic_eeg(13, 4, n_channels=1), 256, ("Oz",)), tmp_path / "S1_13Hz.edf")
    assert "fewer than two" in bcid("evaluate", tmp_path, "--decoder", "cca").stderr
    assert bcid("evaluate", tmp_path, "--decoder", "cca", "--targets", 13).returncode == 0


def test_the_python_api_takes_names_and_a_single_target():
    recording = Recording(synthetic_eeg(17, 8), 256, ("O1", "O2", "Oz", "POz"))
    decision = Decoder("cca", {"yes": 13, "no": "17 Hz", "2": 21}).decode(recording)[-1]
    assert (decision.command, list(decision.scores)) == ("no", ["yes", "no", "2"])
    score = Decoder("adaptive", [17]).score(recording, [Trial(2, 8, 17)])
    assert score.right > 0.5 and score.itr_bits_per_min == 0
    for wrong in ({"idle": 13}, {"a": 13, "b": 13}, {"a": None}, []):
        with pytest.raises(InputError):
            Decoder("cca", wrong)


def test_the_classifier_tells_a_single_target_from_rest():
    X = np.array([synthetic_eeg(hz, 4, seed=seed) for seed, hz in enumerate([13, None] * 8)])
    y = ["on", "off"] * 8
    classifier = SsvepClassifier("adaptive", {"on": 13, "off": None}, 256).fit(X[:8], y[:8])
    assert classifier.score(X[8:], y[8:]) > 0.8
