import re
import subprocess
import sys

import pytest

import bcid
from tests.analysis.cohort import cued
from tests.support import ROOT


def test_importing_bcid_loads_no_numpy():
    code = "import bcid, sys; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0


def test_decode_and_score():
    recording = cued()
    decoder = bcid.Decoder("cca", [13, 17, 21], channels=["O1", 2], window_s=1, step_s=1)
    decisions = decoder.decode(recording)
    assert [(d.t, d.best) for d in decisions[3:5]] == [(4, "13 Hz"), (5, "17 Hz")]
    score = decoder.score(recording, bcid.find_trials(recording, start_s=1))
    assert (score.accuracy, score.windows, score.rest_windows) == (1, 27, 9)


def test_mistakes_are_input_errors():
    with pytest.raises(bcid.InputError, match="two or more"):
        bcid.Decoder("cca", [13, 13])
    with pytest.raises(bcid.InputError, match="No event marks a trial"):
        bcid.find_trials(cued(), {1: 13})


def test_the_documented_example(shared_data, monkeypatch):
    monkeypatch.chdir(shared_data / "formats/muse")
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)[1], names)
    assert names["score"].accuracy > 0.9
