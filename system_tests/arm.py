"""Debian 12's Python for 64-bit ARM, as on a Raspberry Pi, under QEMU's user-mode emulation."""

import contextlib
import json
import shutil
import subprocess
import sys

import numpy as np

from bcid.errors import BcidError
from bcid.live.requests.client import ask, find_sockets
from bcid.ports import MOTIONS
from system_tests import cases
from system_tests.cache import CONSTRAINTS, DEPENDENCIES, ROOT, cached, call, pip
from system_tests.guest.subject import TARGETS
from system_tests.person import RATE_HZ, STREAM, Person

_PACKAGES = "python3,python3-pip,libstdc++6"
_PI_4 = "cortex-a72"
_NATIVE = (sys.executable, "-m", "bcid")
_PATIENCE_S = 240  # here time is the host's, and emulation is some twenty times slower


class Arm:
    def __init__(self, work):
        self.work = work
        self.folder = cached("arm", (_PACKAGES, DEPENDENCIES), _unpack)
        self.python = (*_emulator(self.folder), self.folder / "env/bin/python")
        self.bcid = (*self.python, "-I", "-m", "bcid")

    @contextlib.contextmanager
    def running(self, *words):
        """Gives a function that lists the commands so far. The daemon must end cleanly."""
        printed = self.work / f"arm-{words[0]}.out"
        with (
            printed.open("w") as out,
            printed.with_suffix(".log").open("w") as log,
            subprocess.Popen(
                [*self.bcid, *words, "--json"], stdin=subprocess.DEVNULL, stdout=out, stderr=log
            ) as daemon,
        ):
            try:
                yield lambda: _commands(printed.read_text())
                daemon.terminate()
                assert daemon.wait(60) == 0
            finally:
                daemon.kill()

    def subject_file(self, name, **sections):
        basics = {"subject": name, "channels": list(range(1, 9)), "targets": TARGETS}
        (path := self.work / f"{name}.yaml").write_text(json.dumps(basics | sections))
        return path


def _emulator(folder):
    """Debian 13's, since older ones lack a socket option that liblsl needs."""
    qemu = cached("qemu", "trixie", lambda folder: _extract(folder, "trixie", "amd64", "qemu-user"))
    return qemu / "root/usr/bin/qemu-aarch64", "-cpu", _PI_4, "-L", folder / "root"


def _extract(folder, suite, architecture, packages):
    options = ("--quiet", "--variant=extract", "--mode=chrootless", f"--include={packages}")
    call("mmdebstrap", *options, f"--architectures={architecture}", suite, folder / "root")


def _unpack(folder):
    _extract(folder, "bookworm", "arm64", _PACKAGES)
    python = folder / "root/usr/bin/python3.11"
    call(*_emulator(folder), python, "-m", "venv", "--without-pip", folder / "env")


def _commands(printed):
    return [json.loads(line)["command"] for line in printed.split("\n")[:-1]]


def case_install(arm):
    """ARM: `pip install` of the wheel, and nothing else"""
    for earlier in (arm.folder / "env").glob("lib/*/site-packages/bcid*"):
        shutil.rmtree(earlier)
    pip("wheel", "--no-deps", "-w", arm.work / "arm-wheel", ROOT)
    call(
        *(*arm.python, "-I", arm.folder / "root/usr/lib/python3/dist-packages/pip", "install"),
        *("--no-compile", "-c", CONSTRAINTS, *(arm.work / "arm-wheel").glob("*.whl")),
    )
    assert call(*arm.python, "-c", "import os; print(os.uname().machine)") == "aarch64\n"


def case_demo(arm):
    """ARM: the demo drives"""
    with arm.running("demo", "--no-browser") as commands:
        cases.until(lambda: set(commands()) & set(MOTIONS), _PATIENCE_S, poll_s=0.5)


def case_lsl(arm):
    """ARM: EEG over LSL steers the virtual robot, and x86-64 replays the same commands"""
    person = Person(arm.work / "eeg.npz", sees_flicker=lambda: True)
    config = arm.subject_file(
        "pi",
        decoder="adaptive",
        source={"driver": "lsl", "name": STREAM, "scope": "machine"},
        robot="simulated",
        recording={"keep_free_mb": 0},
        dashboard=False,
    )

    def follows():
        with contextlib.suppress(BcidError, IndexError):
            return (
                ask(find_sockets("pi")[0], {"command": "status"})["robot"]["motion"] == person.gaze
            )
        return False

    with contextlib.closing(person), arm.running("run", config) as commands:
        cases.until(lambda: len(commands()) > 12, _PATIENCE_S, poll_s=0.5)
        for gaze in ("forward", "left"):
            person.gaze = gaze
            cases.until(follows, _PATIENCE_S, poll_s=0.5)
    live = commands()
    (recording,) = (arm.work / "bcid/pi/recordings").glob("*.xdf")
    assert _commands(call(*_NATIVE, "replay", recording, "--json")) == live
    return f"{len(live)} decisions on {person.kind}"


def case_replay(arm):
    """ARM: `replay` gives the same commands as on x86-64, with adaptive, fbcca and ica"""
    stored = np.load(arm.work / "eeg.npz")
    eeg = np.hstack([stored[gaze][:, : 6 * RATE_HZ] for gaze in ("away", *TARGETS)])
    np.savetxt(path := arm.work / "eeg.csv", eeg.T, delimiter=",")
    n_decisions = 0
    for decoder in ("adaptive", "fbcca", "ica"):
        config = arm.subject_file("replayed", decoder=decoder)
        words = ("replay", path, "--rate", RATE_HZ, "--config", config, "--json")
        there, here = (_commands(call(*program, *words)) for program in (arm.bcid, _NATIVE))
        assert there == here and len(set(here)) > 2, (decoder, there, here)
        n_decisions += len(here)
    return f"{n_decisions} decisions"


def case_brainflow(arm):
    """ARM: BrainFlow, whose wheel is for x86-64, is refused with the way to build it"""
    config = arm.subject_file("board", source={"driver": "brainflow", "board": "synthetic"})
    done = subprocess.run(
        [*arm.bcid, "doctor", config], input="", capture_output=True, text=True, timeout=600
    )
    printed = done.stdout + done.stderr
    assert "libBoardController.so" in printed and "build BrainFlow" in printed, printed
    assert done.returncode and "Traceback" not in printed, printed


def run(work, say):
    cases.run(sys.modules[__name__], Arm(work), say)
