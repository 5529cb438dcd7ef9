"""Real EEG through a real transport into `bcid run`, and out to a brick on a pseudo-terminal."""

import json
import os
import pty
import subprocess
from itertools import count, groupby, islice

import numpy as np
import pytest
from brainflow import BoardShim
from scipy.signal import resample_poly

from bcid.ports import Context
from bcid.recording.read import read_recording
from bcid_drivers.file import FileSettings, FileSource
from benchmarks.datasets import SETS
from tests.live_support import LABELS, Process
from tests.lockstep import subject_file
from tests.support import BCID, ROOT, FakeClock, bcid, synthetic_eeg, wait_for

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
    wait_for(lambda: daemon.decisions and daemon.decisions[-1]["t"] >= 16, 60)
    wait_for(lambda: daemon.state == "fault" and not bench.brick.moving)  # the EEG has ended
    moves = [speeds for speeds, _ in groupby(filter(any, bench.brick.motions))]
    assert list(dict.fromkeys(moves)) == list(WHEELS.values())
    commands = (
        decision["command"] for decision in daemon.decisions if decision["command"] != "idle"
    )
    assert moves == [WHEELS[TARGETS[command]] for command, _ in groupby(commands)]


def lost_packets(n_samples, share):
    """(samples,): true in packets of two, from the first second on."""
    return np.repeat(np.random.default_rng(0).random(n_samples // 2) < share, 2)


@pytest.mark.parametrize("share", [0, 0.01])
def test_over_lsl(bench, three_gazes, share):
    sender, lost = bench.send(eeg=three_gazes), lost_packets(three_gazes.shape[1], share)
    kept, positions = [], count()

    def spoil(eeg):
        kept[:] = [at for at in islice(positions, eeg.shape[1]) if not lost[at]]
        return three_gazes[:, kept]

    sender.spoil, sender.stamp = spoil, lambda _: 100 + np.array(kept) / 256
    source = {"driver": "lsl", "source_id": sender.name, "scope": "machine"}
    with Process(bench.config(source=source, targets=TARGETS, decoder="ica")) as daemon:
        assert_steers(bench, daemon)
        assert all(decision["best"] for decision in daemon.decisions)
        assert daemon.ask("status")["source"]["lost_samples"] == lost.sum()


def playback_file(path, board, eeg, counter, kept=slice(None)):
    rows = np.zeros((BoardShim.get_num_rows(board), eeg.shape[1]))
    rows[BoardShim.get_eeg_channels(board)[: len(eeg)]] = eeg
    rows[BoardShim.get_package_num_channel(board)] = counter
    rate_hz = BoardShim.get_sampling_rate(board)
    rows[BoardShim.get_timestamp_channel(board)] = 1.7e9 + np.arange(eeg.shape[1]) / rate_hz
    np.savetxt(path, rows.T[kept], "%.9f", "\t")
    return {"driver": "brainflow", "board": "playback", "master_board": board, "file": str(path)}


def test_over_brainflow(bench, three_gazes):
    source = playback_file(bench.folder / "eeg.tsv", CROWN, three_gazes / three_gazes.std(), 0)
    robot = {"driver": "ev3", "address": str(bench.folder / "brick"), "allow_non_live_source": True}
    config = bench.config(
        source=source | {"labels": list(LABELS)}, robot=robot, targets=TARGETS, decoder="ica"
    )
    with Process(config) as daemon:
        assert_steers(bench, daemon)


def test_a_lossy_cyton_over_brainflow(bench, three_gazes):
    eeg = 20_000 + 10 * resample_poly(three_gazes / three_gazes.std(), 125, 128, axis=1)
    lost = lost_packets(eeg.shape[1], 0.01)
    source = playback_file(bench.folder / "eeg.tsv", 0, eeg, np.arange(eeg.shape[1]) % 256, ~lost)
    robot = {"driver": "ev3", "address": str(bench.folder / "brick"), "allow_non_live_source": True}
    config = bench.config(
        source=source | {"labels": list(LABELS)}, robot=robot, targets=TARGETS, decoder="ica"
    )
    with Process(config) as daemon:
        assert_steers(bench, daemon)
        assert all(decision["best"] for decision in daemon.decisions)
        assert daemon.ask("status")["source"]["lost_samples"] == lost.sum()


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


def test_the_file_source_passes_on_gaps_and_takes_their_time():
    path, clock = ROOT / "tests/formats/recording-2.xdf", FakeClock()
    recording = read_recording(path)
    source = FileSource(FileSettings(driver="file", path=path), Context(clock=clock))
    source.open()
    given, gaps = 0, []
    while given < recording.eeg.shape[1]:
        clock.now_s += 0.04
        if chunk := source.read(0):
            gaps += [(given + index, lost) for index, lost in chunk.gaps]
            given += chunk.eeg.shape[1]
    assert tuple(gaps) == recording.gaps
    played_s = (given + sum(lost for _, lost in gaps)) / recording.rate_hz
    assert clock() - 1000 == pytest.approx(played_s, abs=0.05)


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
