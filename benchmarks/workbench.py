"""What the benchmarks of the running daemon share. The far ends are those of the tests."""

import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bcid.common.arrays import Floats
from bcid_drivers.simulated.frame import VirtualFrame
from bcid_drivers.simulated.subject import SimulatedSubject
from tests.live_support import Process
from tests.lockstep import subject_file
from tests.support import PtyDevice, confine_lsl

LABELS = SimulatedSubject().labels
GAZE_S = 20  # a longer one would be checked in the dark, which a recorded subject cannot see


@contextmanager
def private_folder() -> Iterator[Path]:
    """Keeps LSL on loopback, and daemons away from the user's own state."""
    with tempfile.TemporaryDirectory(prefix="bcid-") as name:
        confine_lsl(Path(name))
        os.environ.update(XDG_STATE_HOME=name, XDG_RUNTIME_DIR=name)
        yield Path(name)


def steady_gaze(seconds: float, rate_hz: float = 256) -> Floats:
    """(8 channels, samples) of a simulated subject who keeps the robot turning, left and right."""
    subject, n_samples = SimulatedSubject(rate_hz=rate_hz, response=4), round(GAZE_S * rate_hz)
    gazes = [subject.eeg(n_samples, (13, 17)[n % 2]) for n in range(math.ceil(seconds / GAZE_S))]
    return np.hstack(gazes)[:, : round(seconds * rate_hz)]


@contextmanager
def whole_daemon(folder: Path, stream: str, brick: Path) -> Iterator[Any]:
    """`bcid run` with all that it has: `adaptive`, a frame, a brick, recording, the dashboard."""
    with PtyDevice(VirtualFrame(), folder / "frame") as frame:
        config = subject_file(
            folder,
            photosensitivity_screened=True,
            channels=list(LABELS),
            decoder="adaptive",
            source={"driver": "lsl", "name": stream},
            frame={"driver": "arduino", "port": str(frame.path), "listen_s": 0},
            robot={"driver": "ev3", "address": str(brick)},
            recording={"keep_free_mb": 0},
            dashboard={"port": 0},
        )
        with Process(config) as daemon:
            yield daemon


def process_figures(pid: int) -> dict[str, float]:
    """CPU seconds so far, memory in MB now and at its peak, threads and open files."""
    process = Path(f"/proc/{pid}")
    ticks = (process / "stat").read_text().rpartition(")")[2].split()[11:13]
    status = dict(line.split(":", 1) for line in (process / "status").read_text().splitlines())
    return {
        "cpu_s": sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"),
        "memory_mb": int(status["VmRSS"].split()[0]) * 1.024e-3,
        "peak_mb": int(status["VmHWM"].split()[0]) * 1.024e-3,
        "threads": int(status["Threads"]),
        "files": len(list((process / "fd").iterdir())),
    }
