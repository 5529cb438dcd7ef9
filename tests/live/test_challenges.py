"""Challenges in the whole daemon, with a decoder that always asks for one."""

from dataclasses import replace

import numpy as np
import pytest

from bcid.cli.wording import other_lines
from bcid.decoders.base import Muting
from bcid.decoders.psd import PsdDecoder
from bcid.live.requests.answers import _AskedTest
from bcid.recording.own.read import read_run
from bcid_drivers.simulated.frame import SimulatedFrame
from tests.lockstep import TARGETS, Lockstep, Troubled, simulated_subject

pytestmark = pytest.mark.usefixtures("asker")


def right_hz(daemon):
    return round(daemon.scene.lights().hz_at("right"), 1)


def lines(daemon):
    return other_lines(daemon.status() | {"dashboard": None})


def test_the_light_moves_as_reported_and_the_robot_drives_on(asker, tmp_path):
    recording = {"folder": str(tmp_path), "keep_free_mb": 0}
    daemon = Troubled(recording=recording, source={"driver": "simulated", "response": 20})
    daemon.until(lambda: daemon.moving and right_hz(daemon) == 17)
    leds, began_s, shown_hz = daemon.rig.devices.frame.device, daemon.clock(), []
    before, n_before = leds.phases_cycles()[1], daemon.status()["challenges"]["given"]
    for _ in range(160):
        daemon.tick()
        shown_hz.append(right_hz(daemon))
        assert daemon.moving and daemon.status()["frame"]["lit"] == TARGETS
    assert (shown_hz.count(18.6), shown_hz.count(17)) == (40, 120)
    assert daemon.status()["challenges"] == {"on": True, "given": n_before + 8, "failed": 0}
    moved = leds.phases_cycles()[1] - before - 17 * (daemon.clock() - began_s)
    assert moved % 1 == pytest.approx(8 * 0.4 % 1, abs=0.01)
    shifts = asker[-1].shifts
    assert np.ptp(shifts, axis=1) == pytest.approx([0, 0.4, 0, 0], abs=0.02)
    daemon.finish()
    (part,) = read_run(next(tmp_path.iterdir())).parts()
    events = [item for item in part.in_order({"challenge"}) if isinstance(item, dict)]
    assert [(e["target"], e["cycles"]) for e in events] == [("right", 0.4)] * (n_before + 8)


@pytest.mark.parametrize("trouble", ["pause", "robot gone", "frame gone", "source gone"])
def test_a_pause_or_a_fault_ends_one_and_the_next_waits_for_driving(trouble, asker):
    daemon = Troubled()
    daemon.until(lambda: daemon.moving and right_hz(daemon) == 17)
    daemon.until(lambda: right_hz(daemon) == 18.6)
    daemon.set(trouble, True)
    daemon.run(0.3)
    challenges = daemon.rig.frame.challenges
    count = challenges.count
    daemon.run(3)
    assert right_hz(daemon) in (0, 17) and challenges.count == count
    assert not any(challenges.shifts.frequencies_hz)
    daemon.set(trouble, False)
    daemon.until(lambda: daemon.moving and challenges.count > count)
    assert asker[-1].shifts is not None


def test_the_setting_turns_them_off(asker):
    daemon = Troubled(frame={"driver": "simulated", "listen_s": 0, "challenges": False})
    daemon.run(4)
    assert daemon.moving and asker[-1].shifts is None
    assert daemon.status()["challenges"] == {"on": False, "given": 0, "failed": 0}
    assert "challenges" not in lines(daemon)


def test_a_cued_test_has_none_and_they_return_after_it(asker):
    daemon = Troubled(test={"cues": 2})
    daemon.until(lambda: daemon.moving)
    engine, challenges = daemon.rig.engine, daemon.rig.frame.challenges
    engine.start_mode(_AskedTest(daemon.rig.subject))
    count = challenges.count
    daemon.run(2)
    assert asker[-1].shifts is None
    daemon.until(lambda: engine.last_mode)
    assert challenges.count <= count + 1  # the tick that ends the test may start one
    daemon.run(2)
    assert challenges.count > count and asker[-1].shifts is not None


def test_a_new_pipeline_learns_that_it_can_challenge(asker, monkeypatch):
    daemon = Troubled()
    daemon.until(lambda: daemon.moving)
    monkeypatch.setattr(daemon.rig.frame.challenges, "display", lambda plain, *_: plain)
    monkeypatch.setattr(daemon.rig.frame.challenges, "confirmed", lambda _: None)
    daemon.rig.engine.switch_subject(daemon.rig.subject)
    asker.clear()
    daemon.until(lambda: asker)
    assert asker[0].shifts is not None


def test_a_target_that_did_not_follow_is_named_and_counted_once(monkeypatch, caplog):
    decide, muted = PsdDecoder.decide, (Muting(1, (17.0,), "challenge"),)
    monkeypatch.setattr(PsdDecoder, "decide", lambda *a: replace(decide(*a), muted=muted))
    daemon = Troubled()
    daemon.run(3)
    reason = "The target right is muted at 17 Hz: its signal did not follow a change of the light"
    assert daemon.status()["text"] == "Driving. Muted: right."
    assert reason in lines(daemon)["warnings"] and reason in caplog.text
    assert lines(daemon)["challenges"].endswith("given, 1 failed")


def test_the_status_says_how_well_the_phase_is_kept():
    daemon = Troubled()
    assert lines(daemon)["phase"] == "Not known. The frame is not connected."
    daemon.until(lambda: daemon.status()["phase"]["known"] and daemon.decisions)
    assert daemon.status()["phase"]["locking"] == 0.8
    assert lines(daemon)["phase"] == "Known. The response keeps its phase well (80%)."


@pytest.mark.parametrize(
    ("frame", "text"),
    [
        ("none", "bcid does not run the lights."),
        ("simulated", "The simulated driver does not report it."),
    ],
)
def test_the_status_says_why_no_phase_is_known(frame, text, monkeypatch):
    monkeypatch.setattr(SimulatedFrame, "phases", lambda self: None)
    daemon = Lockstep(simulated_subject(decoder="psd", frame=frame))
    daemon.run(3)
    assert lines(daemon)["phase"] == f"Not known. {text}"
    assert daemon.status()["phase"]["locking"] is None
