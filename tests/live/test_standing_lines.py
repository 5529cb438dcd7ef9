"""The whole daemon with `adaptive`, on real rest EEG to which lines and a gaze are added."""

import re

import numpy as np
import pytest
from rich.console import Console

from bcid.cli.live_view import picture
from bcid.cli.wording import other_lines
from bcid.recording.own.read import read_run
from bcid.recording.read import read_recording
from bcid.study.replay import replay_run
from bcid_drivers.simulated.sight import Sight
from tests.lockstep import Lockstep, add_lines, simulated_subject

RATE_HZ, LAG_S = 160, 0.15
LINE, RESPONSE = 0.5, 0.4  # amplitudes, as shares of the EEG's standard deviation


class Seated(Lockstep):
    """The person responds to the LED that they look at, with its phase of a moment ago."""

    def __init__(self, eeg, listen_s=10, challenges=True, **sections):
        subject = simulated_subject(
            decoder="adaptive",
            channels=[1, 2, 3, 4],
            mains_hz=60,
            source={"driver": "simulated", "rate_hz": RATE_HZ},
            frame={"driver": "simulated", "listen_s": listen_s, "challenges": challenges},
            **sections,
        )
        super().__init__(subject, tick_s=0.125, keeps_state=False)
        self.gaze, self._eeg, self._count = None, eeg, 0
        self._sight = Sight()
        self.rig.devices.source.take = self._take
        self.lines_hz = add_lines(self, size=LINE)

    def _take(self, n_samples):
        samples = np.arange(self._count, self._count + n_samples)
        self._count += n_samples
        eeg = self._eeg[:, samples]
        self._sight.note(self.scene.lights(), self.scene.phases(), self.clock())
        seen_s = self.clock() - LAG_S + np.arange(1 - n_samples, 1) / RATE_HZ
        _, cycles = self._sight.flicker(self.gaze, seen_s)
        if cycles is not None:
            phase = 2 * np.pi * cycles
            eeg += RESPONSE * np.outer([0.8, 1, 0.9, 0.5], np.sin(phase) + 0.4 * np.sin(2 * phase))
        return np.vstack([eeg, eeg])

    def motions(self, seconds):
        """The robot's motion at each tick."""
        return [self.tick() or self.rig.robot.motion for _ in range(round(seconds / self.tick_s))]


def rest_eeg(path):
    eeg = read_recording(path).eeg[:4]
    return eeg / eeg.std(axis=1).mean()


@pytest.fixture(params=["S002R04", "S030R04"])
def eeg(request, shared_data):
    return rest_eeg(shared_data / "no-flicker" / "eegmmidb" / f"{request.param}.edf")


def test_it_stands_still_under_lines_and_then_obeys_a_gaze_at_a_third_target(eeg):
    deaf, daemon = Seated(eeg, listen_s=0, challenges=False), Seated(eeg)
    deaf.lines_hz += [13, 34]
    daemon.lines_hz += [13, 34]
    assert any(deaf.motions(15))
    assert not any(daemon.motions(70))
    status = daemon.status()
    assert status["state"] == "driving"
    assert "line right" in [fault["kind"] for fault in status["faults"]]
    daemon.gaze = "forward"
    motions = daemon.motions(10)
    assert set(motions) <= {None, "forward"}
    assert motions.count("forward") > 0.6 * len(motions)  # the start waits for a challenge


def test_a_line_that_begins_in_mid_run_drives_for_under_ten_seconds_and_is_named(eeg):
    daemon = Seated(eeg)
    daemon.run(20)
    daemon.lines_hz.append(17)
    motions = daemon.motions(80)
    assert sum(map(bool, motions)) * daemon.tick_s < 10
    status = daemon.status()
    assert "did not follow a change of the light, so it is no gaze" in status["muted"]["right"]
    assert status["challenges"]["given"] >= status["challenges"]["failed"] >= 1
    assert {decision.reason for decision in daemon.decisions[-300:]} <= {None, "no_evidence"}


def test_a_line_that_takes_over_from_a_gaze_drives_for_under_ten_seconds(eeg):
    daemon = Seated(eeg)
    daemon.gaze = "right"
    daemon.until(lambda: daemon.moving, 20)
    daemon.run(5)
    daemon.gaze = None
    daemon.lines_hz.append(17)
    assert sum(map(bool, daemon.motions(60))) * daemon.tick_s < 10
    assert "right" in daemon.status()["muted"]


def test_a_true_gaze_is_challenged_and_never_halted(eeg):
    daemon = Seated(eeg)
    daemon.gaze = "forward"
    daemon.until(lambda: daemon.moving, 20)
    assert set(daemon.motions(80)) == {"forward"}
    challenges = daemon.status()["challenges"]
    assert challenges["given"] > 1 and not challenges["failed"]


def test_challenges_dark_spells_and_a_reload_replay_exactly_and_the_line_stays_muted(eeg, tmp_path):
    def recorded(name, eeg):
        folder = {"folder": str(tmp_path / name), "keep_free_mb": 0, "file_mb": 0.1}
        made = Seated(eeg, recording=folder)
        made.lines_hz.append(17)
        return made

    before, after = recorded("before", eeg), recorded("after", eeg[:, 70 * RATE_HZ :])
    before.gaze = "forward"
    before.until(lambda: before.moving, 20)
    before.run(20)
    assert before.status()["challenges"]["given"]
    before.rig.pause()
    before.run(5)
    before.rig.resume()
    before.run(4)
    before.finish()
    after.clock.now_s = before.clock()
    after.rig.engine.continue_from(before.rig.engine)
    assert after.until(lambda: after.lit) < 1
    assert not any(after.motions(20))
    after.finish()
    for name, live in (("before", before), ("after", after)):
        run = read_run(max((tmp_path / name).iterdir()))
        assert len(run.paths()) > 1
        assert list(replay_run(run, run.subject)) == live.decisions


def test_a_muted_target_is_named_until_a_pause_shows_that_the_line_has_gone(eeg, caplog):
    daemon = Seated(eeg)
    daemon.lines_hz.append(21)
    daemon.run(15)
    status = daemon.status() | {"dashboard": None}
    reason = "The target forward is muted at 21 Hz: a steady signal was there while the lights"
    assert status["muted"]["forward"].startswith(reason)
    assert re.fullmatch(r"Driving\. Muted: .*forward\.", status["text"])
    assert reason in caplog.text
    (warning,) = (fault for fault in status["faults"] if "forward" in fault["kind"])
    assert warning["kind"] == "line forward" and warning["cause"].startswith(reason)
    assert "A standing line at 21.0 Hz" in warning["cause"] and "`forward: " in warning["remedy"]
    assert reason in other_lines(status)["warnings"]
    with (console := Console(width=100)).capture() as shown:
        console.print(picture(status))
    assert re.search(r"forward 21 Hz .* muted", shown.get())
    daemon.lines_hz.clear()
    daemon.rig.pause()
    daemon.run(60)
    daemon.rig.resume()
    daemon.run(3)
    status = daemon.status()
    assert status["state"] == "driving"
    assert "forward" not in status["muted"]
    assert "line forward" not in [fault["kind"] for fault in status["faults"]]
