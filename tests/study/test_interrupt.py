import os
import re
import signal
import subprocess
from pathlib import Path

from bcid.recording.export import export
from tests.study.cohort import cued
from tests.support import BCID, wait_for


def ignores_ctrl_c(pid):
    mask = re.search(r"SigIgn:\s*(\w+)", Path(f"/proc/{pid}/status").read_text())[1]
    return bool(int(mask, 16) >> (signal.SIGINT - 1) & 1)


def workers_of(pid):
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return [child for child in children if "popen_loky" in command_line(child)]


def command_line(pid):
    try:
        return Path(f"/proc/{pid}/cmdline").read_text()
    except OSError:  # it has ended
        return ""


def test_ctrl_c_while_workers_start_shows_no_traceback_and_leaves_none(tmp_path):
    export(cued(), tmp_path / "S1.fif")
    with subprocess.Popen(
        [*BCID, "evaluate", tmp_path / "S1.fif", "--window", "1,2", "--jobs", "2"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_for(lambda: len(workers_of(process.pid)) == 2 and not ignores_ctrl_c(process.pid))
        workers = workers_of(process.pid)
        assert all(map(ignores_ctrl_c, workers))
        os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate(timeout=60)[1]
    assert process.returncode == 1 and "Traceback" not in errors, errors
    wait_for(lambda: not any(map(command_line, workers)))
