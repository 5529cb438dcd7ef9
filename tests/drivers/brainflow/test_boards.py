"""What is peculiar to each board. Only the radio and the dongle's kernel driver are faked."""

import contextlib
import errno
import fcntl
import os
import re
import subprocess
import sys
import termios
import time

import numpy as np
import pytest
from brainflow import BoardShim, BrainFlowError

from bcid.errors import DeviceError
from bcid.ports import Context
from bcid.setup.doctor import acquisition
from bcid.setup.doctor.eeg import check_eeg
from bcid_drivers.brainflow import BrainFlowSettings, BrainFlowSource, boards, ftdi, library
from tests.drivers.brainflow.cyton import Cyton
from tests.drivers.brainflow.test_source import playback, read
from tests.lockstep import simulated_subject
from tests.support import ROOT, FakeClock, PtyDevice


def source(channels=("O1",), clock=None, **settings):
    context = Context(channels=channels, clock=clock or FakeClock())
    return contextlib.closing(
        BrainFlowSource(BrainFlowSettings(driver="brainflow", **settings), context)
    )


def doctors_warnings(amplifier):
    found = check_eeg(simulated_subject(channels=[1, 2]), amplifier, time.monotonic)
    return [f"{f.text} {f.remedy}" for f in found if f.topic == "amplifier"]


@pytest.fixture
def silent_radio(monkeypatch):
    """Any board connects, and sends nothing. Gives the commands that it hears."""
    heard = []
    for method in ("prepare_session", "start_stream", "release_session"):
        monkeypatch.setattr(BoardShim, method, lambda *_: None)
    monkeypatch.setattr(BoardShim, "get_board_sampling_rate", lambda _: 256)
    monkeypatch.setattr(BoardShim, "config_board", lambda _, command: heard.append(command))
    monkeypatch.setattr(BoardShim, "get_board_data_count", lambda _: 0)
    monkeypatch.setattr(
        BoardShim, "get_board_data", lambda it: np.empty((it.get_num_rows(it.board_id), 0))
    )
    monkeypatch.setattr(acquisition, "_PATIENCE_S", 0.1)
    return heard


EXIT_WITH_A_MUSE = """
import sys, threading, time
from brainflow import BoardShim
from bcid.ports import Context
from bcid_drivers.brainflow import BrainFlowSettings, BrainFlowSource

inside = {"connecting": threading.Event(), "releasing": threading.Event()}
def connect(_):
    inside["connecting"].set()
    time.sleep(0.3)
def release(_):
    inside["releasing"].set()
    time.sleep(2 * 2)
    print("disconnected", end="", flush=True)
BoardShim.prepare_session, BoardShim.release_session = connect, release
BoardShim.start_stream, BoardShim.get_board_sampling_rate = lambda *_: None, lambda _: 256

muse = BrainFlowSource(BrainFlowSettings(driver="brainflow", board="39"), Context(channels=(1,)))
threading.Thread(target=lambda: (muse.open(), muse.close()), daemon=True).start()
inside[sys.argv[1]].wait(30)
"""


@pytest.mark.parametrize("moment", ["connecting", "releasing"])
def test_an_exit_leaves_no_bluetooth_board_connected(moment):
    words = [sys.executable, "-c", EXIT_WITH_A_MUSE, moment]
    assert subprocess.check_output(words, text=True, timeout=60) == "disconnected"


def test_systemd_waits_for_that():
    allowed_s = re.search(r"TimeoutStopSec=(\d+)", (ROOT / "systemd/bcid@.service").read_text())[1]
    assert int(allowed_s) > library.BLUETOOTH_PATIENCE_S + 2


@pytest.mark.parametrize(
    ("board", "remedy"),
    [
        ("muse_2", "killed leaves it connected"),
        ("ganglion_native", "killed leaves it connected"),
        ("unicorn", "the dongle that came with it"),
    ],
)
def test_a_board_that_is_not_found_gets_its_own_remedy(monkeypatch, board, remedy):
    def find_nothing(_):
        raise BrainFlowError("unable to prepare streaming session", 7)

    monkeypatch.setattr(BoardShim, "prepare_session", find_nothing)
    with source(board=board) as absent, pytest.raises(DeviceError, match=remedy):
        absent.open()


OPEN_A_UNICORN = """
from bcid.errors import DeviceError
from bcid.ports import Context
from bcid_drivers.brainflow import BrainFlowSettings, BrainFlowSource
try:
    BrainFlowSource(BrainFlowSettings(driver="brainflow", board="unicorn"), Context()).open()
except DeviceError as error:
    print(error)
"""


def test_a_unicorn_without_libbluetooth_is_told_the_package(tmp_path):
    (tmp_path / "libbluetooth.so.3").touch()  # hides the real one, so no radio is reached
    environment = os.environ | {"LD_LIBRARY_PATH": str(tmp_path)}
    words = [sys.executable, "-c", OPEN_A_UNICORN]
    told = subprocess.check_output(words, text=True, timeout=60, env=environment)
    assert "apt install libbluetooth3" in told


def test_a_unicorn_on_another_processor_is_told_so(monkeypatch):
    monkeypatch.setattr(boards, "_UNICORN_LIBRARY", "libunicorn_raspberry.so")  # for 32-bit ARM
    assert "only for Linux and Windows on x86" in boards.remedy(8, "Failed to load library")


def test_an_athenas_four_auxiliary_inputs_can_be_named(tmp_path):
    labels = ("TP9", "AF7", "AF8", "TP10", "Oz", "O1", "O2", "POz")
    with source(labels=labels, **playback(tmp_path, boards.ATHENA, [0] * 12)) as athena:
        assert athena.open().labels == labels
        assert read(athena, 1)[0][:, 0].tolist() == list(range(1000, 9000, 1000))


def test_an_athena_gets_no_older_muses_preset(silent_radio):
    with source(("AUX",), board="muse_s_athena") as athena:
        assert (athena.open().labels[4:], silent_radio) == (("AUX",), [])


def test_a_muse_s_that_never_sends_may_be_an_athena(silent_radio):
    with source(board="39", clock=(clock := FakeClock())) as muse:
        muse.open()
        clock.now_s += 10
        assert muse.read(0) is None
        clock.now_s += 3
        with pytest.raises(DeviceError, match="board: muse_s_athena"):
            muse.read(0)
        (warning,) = doctors_warnings(muse)
    assert "board: muse_s_athena" in warning


def test_a_muse_s_that_has_sent_is_no_athena(silent_radio, monkeypatch):
    with source(board="39", clock=(clock := FakeClock())) as muse:
        muse.open()
        with monkeypatch.context() as patch:
            patch.setattr(BoardShim, "get_board_data", lambda _: np.ones((8, 12)))
            assert muse.read(0)
        clock.now_s += 60
        assert (muse.read(0), muse.setup_warnings()) == (None, [])


@pytest.mark.parametrize("board", ["ganglion", "1"])
def test_a_ganglions_dongle_still_opens_and_doctor_names_its_successor(silent_radio, board):
    with source(board=board, serial_port="COM3") as ganglion:
        assert len(ganglion.open().labels) == 4
        (warning,) = doctors_warnings(ganglion)
    assert "board: ganglion_native" in warning


class FtdiDriver:
    """The kernel's, for a user who is not root, on a Cyton's pseudo-terminal."""

    def __init__(self, port, folder, monkeypatch):
        self.refuses, self._flags, self._ioctl = False, 0x40, fcntl.ioctl
        self._timer = folder / port.resolve().name / "latency_timer"
        self._timer.parent.mkdir()
        self._timer.write_text("16\n")
        monkeypatch.setattr(ftdi, "PORTS", folder)
        monkeypatch.setattr(fcntl, "ioctl", self.ioctl)

    def ioctl(self, descriptor, request, *arguments):
        if request == termios.TIOCGSERIAL:
            arguments[0][4] = self._flags
        elif request != termios.TIOCSSERIAL:
            return self._ioctl(descriptor, request, *arguments)
        elif self.refuses or (arguments[0][4] ^ self._flags) & ~0x3430:  # ASYNC_USR_MASK
            raise OSError(errno.EPERM, "Operation not permitted")
        elif arguments[0][4] & 0x2000:
            self._timer.write_text("1\n")
        return 0


@pytest.mark.parametrize("refuses", [False, True])
def test_a_cytons_dongle_gets_a_low_latency_or_doctor_gives_a_rule(tmp_path, monkeypatch, refuses):
    monkeypatch.setattr(acquisition, "ACQUISITION_S", 0.1)
    with PtyDevice(Cyton(), tmp_path / "dongle") as far:
        FtdiDriver(far.path, tmp_path, monkeypatch).refuses = refuses
        with source(board="cyton", serial_port=str(far.path)) as cyton:
            warnings = doctors_warnings(cyton)
        assert ftdi.latency_ms(str(far.path)) == (16 if refuses else 1)
    assert [ftdi.UDEV_RULE in warning for warning in warnings] == [True] * refuses
