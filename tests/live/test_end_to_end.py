"""Real EEG through a real transport into `bcid run`, and out to a brick on a pseudo-terminal."""

import json
import os
import pty
import subprocess
from itertools import groupby

import numpy as np
import pytest
from brainflow import BoardShim

from benchmarks.datasets import SETS
from tests.live_support import LABELS, Process
from tests.lockstep import subject_file
from tests.support import BCID, bcid, synthetic_eeg, wait_for

WHEELS = {13: (-15, 15), 17: (15, -15), 21: (30, 30)}
TARGETS = {"left": 13, "right": 17, "forward": 21}
CROWN = 23  # a board that runs at 256 Hz


@pytest.fixture(scope="module")
def three_gazes(shared_data):
    """(4 channels, 18 s) of one subject: 13, then 17, then 21 Hz, from two trials each."""
    run = SETS["exoskeleton-4"].runs(shared_data)[6]
    rows = [run.recording.channels.index(label) for label in LABELS]
    starts = [
        round((trial.start_s + 2) * 256)
        for frequency_hz in WHEELS
        for trial in [trial for trial in run.trials if trial.frequency_hz == frequency_hz][:2]
    ]
    return np.hstack([run.recording.eeg[rows, start : start + 3 * 256] for start in starts])


def assert_steers(bench, daemon):
    wait_for(lambda: daemon.decisions and daemon.decisions[-1]["t"] >= 16.5, 60)
    wait_for(lambda: daemon.state == "fault" and not bench.brick.moving)  # the EEG has ended
    moves = [speeds for speeds, _ in groupby(filter(any, bench.brick.motions))]
    assert list(dict.fromkeys(moves)) == list(WHEELS.values())
    commands = (
        decision["command"] for decision in daemon.decisions if decision["command"] != "idle"
    )
    assert moves == [WHEELS[TARGETS[command]] for command, _ in groupby(commands)]


def test_over_lsl(bench, three_gazes):
    source = {"driver": "lsl", "source_id": bench.send(eeg=three_gazes).name, "scope": "machine"}
    with Process(bench.config(source=source, targets=TARGETS, decoder="ica")) as daemon:
        assert_steers(bench, daemon)


def playback_file(path, board, eeg, counter):
    rows = np.zeros((BoardShim.get_num_rows(board), eeg.shape[1]))
    rows[BoardShim.get_eeg_channels(board)[: len(eeg)]] = eeg
    rows[BoardShim.get_package_num_channel(board)] = counter
    rate_hz = BoardShim.get_sampling_rate(board)
    rows[BoardShim.get_timestamp_channel(board)] = 1.7e9 + np.arange(eeg.shape[1]) / rate_hz
    np.savetxt(path, rows.T, "%.9f", "\t")
    return {"driver": "brainflow", "board": "playback", "master_board": board, "file": str(path)}


def test_over_brainflow(bench, three_gazes):
    source = playback_file(bench.folder / "eeg.tsv", CROWN, three_gazes / three_gazes.std(), 0)
    robot = {"driver": "ev3", "address": str(bench.folder / "brick"), "allow_non_live_source": True}
    config = bench.config(
        source=source | {"labels": list(LABELS)}, robot=robot, targets=TARGETS, decoder="ica"
    )
    with Process(config) as daemon:
        assert_steers(bench, daemon)


def test_brainflows_packet_counter_shows_losses(bench):
    counter = np.arange(2000) + 3 * (np.arange(2000) >= 600)
    source = playback_file(bench.folder / "eeg.tsv", 0, synthetic_eeg(13, 8, 250, 8), counter % 256)
    bench.start(source=source, robot="simulated", channels=["O1", "O2"])
    assert wait_for(lambda: bench.status()["source"]["lost_samples"]) == 3


def test_brainflow_explains_a_board_that_is_not_there(bench):
    source = {"driver": "brainflow", "board": "cyton", "serial_port": str(bench.folder / "gone")}
    bench.start(source=source, channels=["O1"]).stops("The BrainFlow board cyton does not answer")


def test_the_file_source_plays_to_its_end_and_agrees_with_replay(tmp_path):
    table = tmp_path / "eeg.csv"
    np.savetxt(table, synthetic_eeg(17, 4.5).T, "%.5f", ",", header=",".join(LABELS), comments="")
    source = {"driver": "file", "path": "eeg.csv", "rate_hz": 256}
    config = subject_file(tmp_path, source=source, frame="none", robot="none")
    live = bcid("run", config, "--json")
    assert live.returncode == 0
    lines = [json.loads(line) for line in live.stdout.splitlines()]
    assert [(line["t"], line["best"]) for line in lines] == [(2, "right"), (4, "right")]
    replayed = bcid("replay", table, "--config", config, "--rate", 256, "--json").stdout
    assert [json.loads(line)["scores"] for line in replayed.splitlines()] == [
        line["scores"] for line in lines
    ]


def test_the_demo_shows_a_live_view_in_a_terminal(tmp_path):
    far, near = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "110"}
    demo = subprocess.Popen(
        [*BCID, "demo", "--seconds", "5"], stdout=near, stderr=near, env=environment
    )
    os.close(near)
    shown = b""
    with open(far, "rb", buffering=0) as terminal, pytest.raises(OSError):  # noqa: PTH123
        while True:
            shown += terminal.read(65536)
    assert demo.wait(30) == 0
    for words in ("Driving.", "left 13 Hz", "FORWARD", "simulated: flickering", "robot at"):
        assert words in shown.decode()
    assert not (tmp_path / "state").exists()
