"""What a plug-in prints never gets into the output that a program reads."""

import csv
import json

import pytest

from tests.faulty_plug_ins import faulty, install_faulty
from tests.lockstep import subject_file
from tests.support import bcid


@pytest.fixture
def results(tmp_path):
    environment = install_faulty(tmp_path) | {"CHATTER": "1"}

    def run(*words):
        done = bcid(*words, env=environment)
        assert done.returncode == 0, done.stderr
        assert "chatter" not in done.stdout
        assert "chatter from Python" in done.stderr and "chatter from C" in done.stderr
        return done.stdout

    return run


def times_s(lines):
    return [json.loads(line)["t"] for line in lines.splitlines()]


def test_the_demo(results):
    lines = results("demo", "--decoder", "faulty", "--seconds", 0.75, "--json", "--no-browser")
    assert times_s(lines) == [0.5, 0.75]


def test_a_run_and_all_that_reads_its_recording(results, tmp_path):
    config = subject_file(
        tmp_path,
        **faulty("decoder") | faulty("robot") | faulty("markers"),
        test={"cues": 4, "cue_s": 1},
        recording={"folder": "kept", "keep_free_mb": 0},
    )
    live = times_s(results("run", config, "--mode", "test", "--json"))
    (path,) = (tmp_path / "kept").glob("*.xdf")
    assert times_s(results("replay", path, "--json"))[:9] == live[:9] != []
    assert json.loads(results("inspect", path, "--json"))["simulated"]
    study = ("evaluate", path, "--decoder", "faulty", "--window", 0.5)
    assert json.loads(results(*study, "--json", "--jobs", 2))["results"]
    assert "decoder" in next(csv.reader(results(*study, "--csv", "-").splitlines()))
