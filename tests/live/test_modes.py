from collections import Counter

import pytest

from bcid.live.modes.cued import CuedTest, cue_order
from bcid.ports import COMMANDS
from bcid.recording.own.read import read_run
from bcid.reporting.metrics import itr_bits_per_min
from tests.lockstep import TARGETS, Lockstep, simulated_subject, subject_file
from tests.support import bcid

STRONG = {"driver": "simulated", "response": 6}


@pytest.mark.parametrize(
    ("accuracy", "itr"), [(1, 60), (0.9, 41.18), (0.75, 23.77), (0.25, 0), (0, 0)]
)
def test_wolpaws_itr(accuracy, itr):
    assert itr_bits_per_min(accuracy, 4, 2) == pytest.approx(itr, abs=0.005)


def test_the_order_is_balanced_and_seeded():
    order = cue_order(COMMANDS, 60, seed=1)
    assert Counter(order) == dict.fromkeys(COMMANDS, 15)
    assert order == cue_order(COMMANDS, 60, seed=1) != cue_order(COMMANDS, 60, seed=2)


def test_free_driving_shows_no_cue_and_the_subject_steers():
    daemon, seen = Lockstep(simulated_subject(decoder="adaptive")), set()
    for _ in range(700):
        daemon.tick()
        seen.add(daemon.status()["robot"]["motion"])
        assert daemon.scene.lights().cue is None
    assert seen == {None, "left", "right", "forward"}
    assert abs(complex(daemon.scene.pose().x_m, daemon.scene.pose().y_m)) > 0.2


def test_the_simulated_subject_is_as_hard_as_a_real_one():
    daemon = Lockstep(simulated_subject(), CuedTest)
    assert daemon.until(lambda: daemon.ended, 200) == pytest.approx(122, abs=1)
    score = daemon.mode.status()
    assert 0.75 <= score["accuracy"] <= 0.9
    assert [sum(row) for row in score["confusion"]] == [15] * 4


@pytest.mark.parametrize(("rate_hz", "burst_s"), [(256, 0.05), (250, 0.6)])
def test_cues_follow_the_samples_and_label_the_recording(tmp_path, rate_hz, burst_s):
    subject = simulated_subject(
        source=STRONG | {"rate_hz": rate_hz}, test={"cues": 8}, recording={"folder": str(tmp_path)}
    )
    daemon, shown = Lockstep(subject, CuedTest), []
    ticks = 0
    while not daemon.ended:
        ticks += 1
        daemon.stalled = {"source"} if ticks > 2 and ticks % round(burst_s / 0.05) else set()
        daemon.tick()
        shown.append(daemon.scene.lights().cue)
    daemon.finish()
    recording = read_run(*tmp_path.glob("*.xdf")).recording()
    trials = [note for note in recording.annotations if note.label.endswith("Hz")]
    assert [(note.onset_s, note.duration_s) for note in trials] == [(s, 2) for s in range(2, 18, 2)]
    for note in trials:
        during = shown[round(note.onset_s / 0.05) + 2 : round((note.onset_s + 2) / 0.05) - 1]
        assert {f"{TARGETS[cue]} Hz" for cue in during} == {note.label}


def test_a_cue_that_a_pause_spoils_is_shown_again():
    decoder = {"name": "fbcca", "step_s": 2}
    daemon = Lockstep(simulated_subject(source=STRONG, decoder=decoder, test={"cues": 8}), CuedTest)
    daemon.run(7)
    daemon.rig.pause()
    daemon.run(5)
    assert daemon.mode.status()["done"] == 2
    daemon.rig.resume()
    daemon.until(lambda: daemon.ended)
    assert daemon.mode.status()["confusion"] == [[2 * (i == j) for j in range(4)] for i in range(4)]


def test_the_command_ends_with_its_score(tmp_path):
    config = subject_file(tmp_path, source=STRONG, test={"cues": 2})
    done = bcid("run", config, "--mode", "test")
    assert done.returncode == 0
    for words in ("Accuracy: 100.0% over 2 cues", "ITR: 60.00 bits/min", "Confusion matrix"):
        assert words in done.stdout
