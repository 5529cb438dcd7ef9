"""`bcid scan`, with its report."""

import signal
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.stats import ttest_rel

from bcid.cli.scan import command
from bcid.errors import BcidError, InputError
from bcid.ports import Layout
from bcid.scan import efficiency
from bcid.scan.findings import Findings
from bcid.scan.mode import FrequencyScan, daemon_subject
from bcid.scan.model import Epoch, Scan
from bcid.scan.report import as_html
from bcid.subject.learned import kept_path
from bcid.subject.load import load_subject
from bcid.subject.start import start_pipeline
from benchmarks.scan_targets import simulated_scan
from tests.lockstep import Lockstep, simulated_subject, subject_file
from tests.support import BCID, bcid, synthetic_eeg

SHORT = {"low_hz": 14, "high_hz": 26, "step_hz": 2, "on_s": 2, "off_s": 0.5, "wait_s": 0}


def scan(*arguments, **options):
    result = CliRunner().invoke(command, [*map(str, arguments)], catch_exceptions=False, **options)
    assert result.exit_code == 0, result.output
    return result.output


def recorded(folder, name="s01", response=4):
    source = {"driver": "simulated", "response": response}
    path = subject_file(
        folder,
        subject=name,
        scan=SHORT,
        source=source,
        decoder="adaptive",
        recording={"keep_free_mb": 0},
    )
    made = Scan("scan-in-a-fixed-order", load_subject(path))
    daemon = Lockstep(daemon_subject(made), lambda _: FrequencyScan(made), tick_s=0.1)
    daemon.until(lambda: daemon.ended)
    daemon.finish()
    return path, made.folder


def test_targets_are_written_only_after_a_yes_and_teach_adaptive(tmp_path):
    path, folder = recorded(tmp_path)
    before = path.read_bytes()
    for answer in ("", "no\n"):
        assert "To write them later" in scan(path, "--from", folder, input=answer)
        assert path.read_bytes() == before
    assert "will start from what the scan saw" in scan(path, "--from", folder, input="y\n")
    subject = load_subject(path)
    assert set(subject.targets_hz.values()) < set(subject.scan.frequencies_hz)
    assert (tmp_path / "s01.yaml.bak").read_bytes() == before
    assert start_pipeline(subject, Layout(256, subject.channels), from_kept=True)[1]

    kept_path(subject).write_bytes(b"learned by driving")
    scan(path, "--from", folder, "--yes")
    assert kept_path(subject).read_bytes() == b"learned by driving"


def test_with_too_few_good_frequencies_nothing_is_written(tmp_path):
    path, folder = recorded(tmp_path, response=0)
    before = path.read_bytes()
    with pytest.raises(BcidError, match="not 4 good frequencies"):
        scan(path, "--from", folder, "--yes")
    assert path.read_bytes() == before


def test_a_report_over_subjects_is_made_from_their_recordings(tmp_path):
    for name, response in (("s01", 4), ("s02", 1)):
        recorded(tmp_path, name, response)
    report = tmp_path / "all.html"
    scan("--from", tmp_path / "state", "--report", report)
    assert "of 2 subjects" in report.read_text() and "paired t test" in report.read_text()
    with pytest.raises(InputError, match="--force"):
        scan("--from", tmp_path / "state", "--report", report)


def test_bad_input_is_explained(tmp_path):
    path = subject_file(tmp_path)
    real = subject_file(tmp_path, subject="real", frame={"driver": "arduino", "port": "/no/port"})
    for arguments, message in [
        ([path, "--low", 30, "--high", 20], "fewer than two"),
        ([path, "--from", tmp_path], "no scan of s01"),
        (["--from", path], "not a recording"),
        ([subject_file(tmp_path, subject="bare", frame="none")], "needs a frame"),
        ([real, "--yes"], "not screened"),
    ]:
        with pytest.raises(InputError, match=message):
            scan(*arguments)


def test_ctrl_c_stops_a_scan_and_the_same_command_takes_it_up(tmp_path):
    settings = SHORT | {"low_hz": 13, "high_hz": 22, "step_hz": 3, "on_s": 1.5}
    path = subject_file(
        tmp_path,
        scan=settings,
        targets={"left": 8, "stop": 9},
        source={"driver": "simulated", "response": 6},
        recording={"keep_free_mb": 0},
    )
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*BCID, "scan", path, "--yes"], text=True, **streams) as first:
        next(line for line in first.stdout if "1 of 4" in line)
        first.send_signal(signal.SIGINT)
        assert "takes it up again" in first.communicate(timeout=30)[1]
    assert first.returncode == 1
    second = bcid("scan", path, "--yes")
    assert second.returncode == 0, second.stderr
    assert "Taking up" in second.stdout and "0 of 4 flickers" not in second.stdout
    assert set(load_subject(path).targets_hz.values()) < {13, 16, 19, 22}
    assert len([*tmp_path.rglob("report.html")]) == 1


def test_efficiency_follows_the_windows_and_channels_that_respond():
    def epoch(hz):
        eeg = synthetic_eeg(None, 10, seed=round(hz))
        eeg[3, 1024:1536] += 5 * np.sin(2 * np.pi * hz * np.arange(512) / 256)  # POz, at 4-6 s
        return Epoch(hz, eeg, np.ones(4, bool), 256)

    channels = ("O1", "O2", "Oz", "POz")
    made = Scan("x", simulated_subject(), channels, [epoch(hz) for hz in (15, 19.5, 20, 30, 35)])
    found = [efficiency.detections(made)]
    rows = {(r.channels, r.span): r for r in efficiency.by_window(found, efficiency.SUCCESSIVE_S)}
    assert len(rows) == len(efficiency.by_window(found, efficiency.GROWING_S)) == 4 * 5
    perfect = {key for key, row in rows.items() if row.with_ica == row.without_ica == [100]}
    assert perfect == {("S2", (4, 6)), ("S4", (4, 6))}
    bands = [row.span for row in efficiency.by_band(found) if row.channels == "S4"]
    assert bands == [(15, 20), (20, 25), (30, 35)]


def test_the_t_test_pairs_the_subjects():
    scans = [simulated_scan(seed, "{on_s: 2, step_hz: 2}") for seed in range(4)]
    row = efficiency.by_window([*map(efficiency.detections, scans)], efficiency.SUCCESSIVE_S)[-1]
    assert (row.channels, len(row.with_ica)) == ("S4", 4)
    assert row.test.p == pytest.approx(ttest_rel(row.with_ica, row.without_ica).pvalue)


def test_other_channels_get_their_own_set_and_their_labels_stay_text():
    made = replace(simulated_scan(1, "{on_s: 2, step_hz: 5}"), channels=("O1", "O2", "<b>", "P8"))
    assert efficiency.channel_sets(made) == {"S1": [0, 1], "All": [0, 1, 2, 3]}
    assert "O2, &lt;b&gt;, P8" in as_html([Findings.of(made)])
