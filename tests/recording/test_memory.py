"""Commands under a cap on their memory."""

import subprocess
import sys

import numpy as np
import pytest

from bcid.recording.export import export
from bcid.recording.limits import is_out_of_memory
from bcid.recording.model import Annotation, Recording

N_SAMPLES = 8_000_000  # 64 MB a channel

# The cap falls once the file is read, and leaves less than one more channel.
_RUN_UNDER_A_CAP = """
import resource
from bcid.cli.main import main
from bcid.recording import read

def open_then_cap(*arguments, real=read.open_quietly):
    opened = real(*arguments)
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + 56 * 10**6,) * 2)
    return opened

read.open_quietly = open_then_cap
main()
"""


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    path = tmp_path_factory.mktemp("large") / "a_raw.fif"
    eeg = np.random.default_rng(0).normal(0, 20, (1, N_SAMPLES))
    export(Recording(eeg, 1000, ("Oz",), (Annotation(0, 4, "13 Hz"),)), path)
    return path


def capped(*words):
    command = [sys.executable, "-c", _RUN_UNDER_A_CAP, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_inspect_needs_little_more_than_the_file(large):
    done = capped("inspect", large)
    assert (done.returncode, done.stderr) == (0, "")
    assert f"{N_SAMPLES} samples" in done.stdout


def test_a_command_that_runs_out_of_memory_says_so(large):
    done = capped("evaluate", large, "--decoder", "cca")
    assert done.returncode and "Traceback" not in done.stderr
    assert "Free some memory" in done.stderr


def test_a_library_that_does_not_fit_is_no_damaged_file():
    wrapped = ImportError("Your install seems to be broken.")
    wrapped.__cause__ = ImportError("_fblas.so: failed to map segment from shared object")
    assert is_out_of_memory(wrapped)
    assert not is_out_of_memory(ImportError("No module named 'mne'"))
