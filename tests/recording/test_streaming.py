"""Our own recordings are read a stretch at a time."""

import json
import tracemalloc

import numpy as np
import pytest
from click.testing import CliRunner

from bcid.cli.main import cli
from bcid.ports import Layout
from bcid.recording.own.header import Header, present_methods
from bcid.recording.own.read import read_run
from bcid.recording.own.write import RunWriter
from bcid.recording.read import read_recording
from tests.lockstep import simulated_subject

LABELS = ("O1", "O2", "Oz", "POz", *(f"E{n}" for n in range(124)))
RATE_HZ = 1000


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """The file and its EEG: 40 MB, in chunks of any length, with one flat channel."""
    settings = {"folder": str(tmp_path_factory.mktemp("run")), "keep_free_mb": 0}
    subject = simulated_subject(decoder="cca", channels=LABELS[:2], recording=settings)
    header = Header(subject, Layout(RATE_HZ, LABELS), {}, methods=present_methods(subject))
    eeg, writer = np.random.default_rng(0).normal(0, 20, (len(LABELS), 40_000)), RunWriter(header)
    eeg[3], start = 0, 0
    for piece in np.split(eeg, [1, 700, 9000, 9001, 30_000], axis=1):
        writer.add_eeg(start, piece)
        writer.flush()
        start += piece.shape[1]
    path = writer.path
    writer.close()
    return path, eeg


def run(*words):
    return CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False).stdout


def test_any_stretch_is_the_eeg_that_was_written(recorded):
    path, eeg = recorded
    part = read_run(path).named
    for start, stop in [(0, 1), (1, 700), (699, 9002), (8000, 35_000), (39_999, 50_000), (5, 5)]:
        np.testing.assert_array_equal(part.stretch(start, stop), eeg[:, start:stop])


@pytest.mark.parametrize("command", ["inspect", "replay"])
def test_the_whole_eeg_is_never_in_memory(command, recorded):
    path, eeg = recorded
    run(command, "--help")  # its imports do not count
    tracemalloc.start()
    try:
        lines = run(command, path, "--json").splitlines()
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < 0.6 * eeg.nbytes
    last = json.loads(lines[-1])
    assert last["doubts"] == {"POz": "flat"} if command == "inspect" else last["t"] == 40


@pytest.mark.parametrize(("name", "error_uv"), [("a_raw.fif", 1e-9), ("a.edf", 0.01)])
def test_export_gives_all_of_it(name, error_uv, recorded, tmp_path):
    path, eeg = recorded
    run("export", path, tmp_path / name)
    assert np.abs(read_recording(tmp_path / name).eeg * 1e6 - eeg).max() < error_uv
