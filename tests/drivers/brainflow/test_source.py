"""The driver on the real BrainFlow."""

import contextlib
import gc
import logging
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from brainflow import BoardShim

from bcid.errors import DeviceError
from bcid.ports import Context
from bcid_drivers.brainflow import BrainFlowSettings, BrainFlowSource
from tests.drivers.brainflow.cyton import Cyton
from tests.live_support import Process
from tests.lockstep import simulated_subject, subject_file
from tests.support import PtyDevice, wait_for

GANGLION, UNICORN, MUSE_2 = 1, 8, 38


@pytest.fixture
def source():
    with contextlib.ExitStack() as stack:

        def build(channels=("O1",), **settings):
            made = BrainFlowSettings(driver="brainflow", **settings)
            return stack.enter_context(
                contextlib.closing(BrainFlowSource(made, Context(channels=channels)))
            )

        yield build


@pytest.fixture
def cyton(tmp_path):
    with PtyDevice(Cyton(), tmp_path / "dongle") as far:
        far.section = {"board": "cyton", "serial_port": str(far.path)}
        yield far


def playback(folder, board, numbers):
    """Each row holds 1000 times its own index, plus the sample's. It plays in little time."""
    samples = np.arange(len(numbers))
    rows = 1000.0 * np.arange(BoardShim.get_num_rows(board))[:, None] + samples
    rows[BoardShim.get_package_num_channel(board)] = numbers
    rows[BoardShim.get_timestamp_channel(board)] = 1.7e9 + samples / 2000
    np.savetxt(folder / "rows.tsv", rows.T, "%.6f", "\t")
    return {"board": "playback", "master_board": str(board), "file": folder / "rows.tsv"}


def read(source, n_samples):
    """The EEG, and its gaps."""
    chunks, gaps, count, deadline_s = [], [], 0, time.monotonic() + 30
    while count < n_samples:
        assert time.monotonic() < deadline_s
        if chunk := source.read(0.02, 7):
            gaps += [(count + index, lost) for index, lost in chunk.gaps]
            chunks.append(chunk.eeg)
            count += chunk.eeg.shape[1]
    return np.hstack(chunks), gaps


@pytest.mark.parametrize(
    ("channel", "labels", "label"),
    [
        ("aux", (), "AUX"),
        (5, (), "AUX"),
        ("Right AUX", (), "Right AUX"),
        ("Oz", ("TP9", "AF7", "AF8", "TP10", "Oz"), "Oz"),
    ],
)
def test_a_muses_aux_input_can_be_chosen(source, tmp_path, channel, labels, label):
    muse = source((channel,), labels=labels, **playback(tmp_path, MUSE_2, [0] * 12))
    assert muse.open().labels == ("TP9", "AF7", "AF8", "TP10", label)
    assert read(muse, 1)[0][:, 0].tolist() == [1000, 2000, 3000, 4000, 5000]
    section = {"driver": "brainflow", "board": "muse_2", "labels": list(labels)}
    simulated_subject(source=section, channels=[channel])


@pytest.mark.parametrize(
    ("channel", "commands", "sent"),
    [("AUX", (), ["p50"]), ("AUX", ("p20",), ["p20"]), ("TP9", (), [])],
)
def test_aux_is_switched_on_if_it_is_chosen(source, monkeypatch, channel, commands, sent):
    heard = []
    for method in ("prepare_session", "start_stream", "release_session"):  # these need a radio
        monkeypatch.setattr(BoardShim, method, lambda *_: None)
    monkeypatch.setattr(BoardShim, "get_board_sampling_rate", lambda _: 256)
    monkeypatch.setattr(BoardShim, "config_board", lambda _, command: heard.append(command))
    muse = source((channel,), board="muse_2", commands=commands)
    assert len(muse.open().labels) == 4 + (channel == "AUX")
    muse.close()
    assert heard == sent


def test_brainflows_own_reason_is_told(source, cyton, capfd):
    cyton.device.mood = "off"
    with pytest.raises(DeviceError, match=r"dongle is inserted but Cyton is off.*BOARD_NOT_READY"):
        source(**cyton.section).open()
    assert capfd.readouterr().err == ""


def test_a_rate_that_a_command_sets_is_followed(source, cyton):
    faster = source(commands=("~5",), **cyton.section)
    assert faster.expected_layout() is None
    assert faster.open().rate_hz == cyton.device.rate_hz == 500
    assert read(faster, 300)[1] == []


@pytest.mark.parametrize(
    ("settings", "logged"),
    [({}, "Autodetecting firmware"), ({"other_info": "fw:2"}, "firmware version to 2")],
)
def test_a_ganglions_firmware_is_detected_unless_given(source, caplog, settings, logged):
    caplog.set_level(logging.DEBUG, "bcid")
    with pytest.raises(DeviceError):
        source(board="ganglion", **settings).open()  # it has no port, and so opens nothing
    assert logged in caplog.text


def test_a_second_daemon_leaves_a_cytons_port_alone(source, cyton, tmp_path):
    first = source(**cyton.section)
    first.open()
    heard = wait_for(lambda: cyton.device.heard.endswith(b"b") and cyton.device.heard)
    config = subject_file(tmp_path, source={"driver": "brainflow"} | cyton.section, channels=["O1"])
    with Process(config) as second:
        wait_for(lambda: "dongle is in use by process" in second.log)
        assert cyton.device.heard == heard
        first.close()
        wait_for(lambda: "source is connected" in second.log)


def test_no_failed_or_closed_board_releases_the_one_in_use(source):
    first, second = source(board="synthetic"), source(board="synthetic")
    first.open()
    with pytest.raises(DeviceError, match="ANOTHER_BOARD"):
        second.open()
    second.close()
    gc.collect()
    assert read(first, 5)[0].shape[0] == 16


def test_checking_a_subject_file_does_not_wait_for_a_board_that_connects(source, cyton):
    def connect():
        with contextlib.suppress(DeviceError):
            source(**cyton.section).open()

    cyton.device.mood = "silent"
    connecting = threading.Thread(target=connect)
    connecting.start()
    wait_for(lambda: cyton.device.heard)
    simulated_subject(source={"driver": "brainflow"} | cyton.section, channels=["O1"])
    cyton.device.mood = "good"
    connecting.join(30)
    wait_for(lambda: cyton.device.heard == b"vdb", 5)  # so it had not given up in the meantime


EXIT_IN_MID_RELEASE = """
import sys, threading, time
from bcid.ports import Context
from bcid_drivers.brainflow import BrainFlowSettings, BrainFlowSource
settings = BrainFlowSettings(driver="brainflow", board="-3", master_board="0", file=sys.argv[1])
source = BrainFlowSource(settings, Context())
source.open()
source.read(30, 10)
time.sleep(0.2)
threading.Thread(target=source.close, daemon=True).start()
time.sleep(0.2)
print("the last words", end="")
sys.exit(3)
"""


def test_an_exit_during_a_release_that_hangs_keeps_its_status_and_its_output(tmp_path):
    path = playback(tmp_path, 0, np.arange(20))["file"]
    rows = np.loadtxt(path)
    rows[10:, BoardShim.get_timestamp_channel(0)] += 600  # which the playback sleeps through
    np.savetxt(path, rows, "%.6f", "\t")
    words = [sys.executable, "-c", EXIT_IN_MID_RELEASE, path]
    done = subprocess.run(words, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout, done.stderr) == (3, "the last words", "")


def test_sigterm_waits_for_a_slow_release_to_stop_the_board(cyton, tmp_path):
    config = subject_file(tmp_path, source={"driver": "brainflow"} | cyton.section, channels=["O1"])
    with Process(config) as daemon:
        wait_for(lambda: "Reading" in daemon.log)
        cyton.device.mood = "silent"  # so that BrainFlow's reader waits for its time-out
        time.sleep(0.02)
        assert daemon.end() == 0
    wait_for(lambda: cyton.device.heard.endswith(b"s"), 5)


def test_sigterm_while_a_board_connects(cyton, tmp_path):
    cyton.device.mood = "silent"
    config = subject_file(tmp_path, source={"driver": "brainflow"} | cyton.section, channels=["O1"])
    with Process(config) as daemon:
        wait_for(lambda: cyton.device.heard)
        assert daemon.end() == 0


@pytest.mark.parametrize(
    ("board", "numbers", "lost"),
    [
        (0, np.arange(400) % 256, 6),
        (GANGLION, 100 + np.arange(400) // 2 % 100, 6),
        (UNICORN, 956211 + np.arange(400), 6),
        (MUSE_2, np.arange(396) // 12, 12),
    ],
)
def test_a_playback_shows_its_losses_and_none_where_it_loops(
    source, tmp_path, board, numbers, lost
):
    numbers = np.delete(numbers, slice(120, 120 + lost))
    played = source(commands=("loopback_true",), **playback(tmp_path, board, numbers))
    played.open()
    n_samples = len(numbers)
    gaps = read(played, n_samples + 150)[1]
    assert gaps == [(120 + n_samples * lap, lost) for lap in range(max(len(gaps), 2))]
