import json
import subprocess
import sys

import pytest

from tests.recording.oversize import CASES

_READ_UNDER_A_CAP = """
import json, resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
import mne.io, pyxdf, scipy.io
from bcid.errors import InputError
from bcid.recording.read import read_recording

for path in sys.argv[1:]:
    began_s, cause = time.process_time(), "It was read."
    try:
        read_recording(path)
    except InputError as error:
        cause = error.cause
    print(json.dumps([cause, time.process_time() - began_s]))
"""


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    paths = [write(tmp_path_factory.mktemp("oversize")) for write, _ in CASES.values()]
    words = [sys.executable, "-c", _READ_UNDER_A_CAP, *paths]
    done = subprocess.run(words, capture_output=True, text=True, timeout=300, check=True)
    return dict(zip(CASES, map(json.loads, done.stdout.splitlines()), strict=True))


@pytest.mark.parametrize("name", CASES)
def test_what_is_past_a_limit_is_refused_before_it_is_loaded(name, refusals):
    cause, seconds = refusals[name]
    assert "limit" in cause and CASES[name][1] in cause
    assert seconds < 2
