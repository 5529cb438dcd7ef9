"""The doctor's checks of the phase, with an amplifier that picks up the simulated frame."""

import re

import numpy as np
import pytest
from click.testing import CliRunner

from bcid.cli import doctor
from bcid.live.sample_times import SampleTimes
from bcid.setup.doctor import timing
from bcid.setup.doctor.finding import Grade
from bcid.setup.doctor.phase import check_locking
from bcid.setup.doctor.timing import TimingCheck, for_timing
from bcid.subject.learned import save_kept
from bcid_drivers.arduino.driver import ArduinoFrame
from bcid_drivers.simulated.frame import VirtualFrame
from bcid_drivers.simulated.source import SimulatedSource
from tests.lockstep import Lockstep, simulated_subject, subject_file
from tests.support import PtyDevice

RATE_HZ = 256


def pick_up(monkeypatch, lag_s=lambda t: 0.03, size=50, background=1):
    """The left LED gets into O2, `lag_s` later than the samples' times say."""
    take, count = SimulatedSource.take, 0

    def with_light(source, n_samples):
        nonlocal count
        eeg, light = background * take(source, n_samples), source._context.scene.phases()
        times_s = (count + np.arange(n_samples)) / RATE_HZ
        count += n_samples
        if light and (hz := light.frequencies_hz[0]):
            seen_s = source._opened_s + times_s - lag_s(times_s)
            phase = 2 * np.pi * (light.cycles[0] + hz * (seen_s - light.at_s))
            eeg[1] += size * (1 + np.sin(phase) + np.sin(3 * phase) / 3)
        return eeg

    monkeypatch.setattr(SimulatedSource, "take", with_light)


def checked(channel=None):
    subject = for_timing(simulated_subject(), channel)
    daemon = Lockstep(subject, TimingCheck, tick_s=0.125)
    daemon.scene.chosen_gaze = "away"
    daemon.until(lambda: daemon.ended, 80)
    assert daemon.rig.robot is None and not daemon.status()["faults"]
    return daemon.mode.finding()


@pytest.mark.parametrize(
    ("lag_s", "grade", "jitter_ms", "drift_ms"),
    [
        (lambda t: 0.03, Grade.OK, (0, 0.5), (0, 0.5)),
        (lambda t: 0.0005 * t, Grade.WARNING, (0, 0.5), (14.5, 15.5)),
        (lambda t: 0.005 * t, Grade.WARNING, (0, 0.5), (145, 155)),
        (lambda t: 0.007 * np.sin(2 * np.pi * t / 7.5), Grade.WARNING, (4.4, 5.4), (0, 5)),
    ],
)
def test_it_measures_jitter_and_drift(lag_s, grade, jitter_ms, drift_ms, monkeypatch):
    pick_up(monkeypatch, lag_s)
    finding = checked()
    found = re.search(r"in O2, .* jitter of (\S+) ms, and a drift of (\S+) ms", finding.text)
    assert jitter_ms[0] <= float(found[1]) <= jitter_ms[1]
    assert drift_ms[0] <= float(found[2]) <= drift_ms[1]
    assert (finding.grade, bool(finding.remedy)) == (grade, grade != Grade.OK)


def test_a_photodiode_that_is_flat_in_the_dark_needs_no_eeg_beside_it(monkeypatch):
    pick_up(monkeypatch, background=0)
    assert checked(2).grade == Grade.OK


@pytest.mark.parametrize(
    ("signal", "channel", "text"),
    [
        ({"size": 0}, None, "left (13 Hz) was not found in O1, O2, Oz, POz"),
        ({}, "Oz", "was not found in Oz"),
        ({"size": 0, "background": 0}, "O2", "was not found in O2"),
        ({"size": 6}, "O2", "too faintly"),
    ],
)
def test_it_says_when_there_is_nothing_to_time(signal, channel, text, monkeypatch):
    pick_up(monkeypatch, **signal)
    finding = checked(channel)
    assert finding.grade == Grade.FAILED and text in finding.text and "photodiode" in finding.remedy


def test_eeg_that_can_never_be_timed_gets_a_verdict_too(monkeypatch):
    monkeypatch.setattr(SampleTimes, "add", lambda *_: None)
    assert "too unsteadily" in checked().text


def test_the_light_stays_at_its_place():
    subject = for_timing(simulated_subject(targets={"b": 13, "left": 17}), None)
    assert subject.display().frequencies_hz == (0, 13, 0, 0)


def run(config, *arguments, answers=""):
    return CliRunner().invoke(doctor.command, [str(config), *arguments], answers)


def test_the_command_runs_it_in_the_daemon(tmp_path, monkeypatch):
    monkeypatch.setattr(timing, "SETTLING_S", 2)
    monkeypatch.setattr(timing, "N_BLOCKS", 4)
    pick_up(monkeypatch)
    result = run(subject_file(tmp_path), "--timing", "2")
    assert re.search(r"timing +Against the light in O2, the phase has a jitter", result.output)
    assert result.exit_code == 0


def test_old_firmware_ends_it_early_and_has_a_remedy(tmp_path, monkeypatch):
    monkeypatch.setattr(timing, "SETTLING_S", 0)
    monkeypatch.setattr(ArduinoFrame, "_agree_on_version", lambda self: None)
    with PtyDevice(VirtualFrame(), tmp_path / "frame"):
        frame = {"driver": "arduino", "port": str(tmp_path / "frame")}
        config = subject_file(tmp_path, frame=frame, photosensitivity_screened=True)
        output = run(config, "--timing", answers="yes\n").output
    assert re.search(r"FAILED +timing .* too old to report it\.\s+Run `bcid flash`", output)


def test_a_missing_channel_is_named_once_the_wait_is_over(tmp_path, monkeypatch):
    monkeypatch.setattr(doctor, "_TIMING_PATIENCE_S", 1.5 - timing.SETTLING_S - timing.N_BLOCKS)
    result = run(subject_file(tmp_path), "--timing", "diode")
    assert "no channel 'diode'" in result.output + str(result.exception)
    assert result.exit_code


@pytest.mark.parametrize(
    ("screened", "answers", "text"),
    [(False, "yes\n", "is not screened"), (True, "no\n", "only if you"), (True, "", "only if you")],
)
def test_a_real_light_needs_screening_and_a_yes(screened, answers, text, tmp_path, monkeypatch):
    monkeypatch.setattr(ArduinoFrame, "open", lambda self: pytest.fail("The frame was opened."))
    config = subject_file(
        tmp_path,
        frame={"driver": "arduino", "port": str(tmp_path / "frame")},
        photosensitivity_screened=True,
    )
    subject = doctor.load_subject(config).changed(photosensitivity_screened=screened)
    monkeypatch.setattr(doctor, "load_subject", lambda path: subject)
    assert text in run(config, "--timing", answers=answers).output


@pytest.mark.parametrize(
    ("kept", "grade", "text"),
    [
        ({"phase_locking": np.array(0.9)}, Grade.OK, "well (90%)"),
        ({"phase_locking": np.array(0.1)}, Grade.WARNING, "poorly (10%)"),
        ({"phase_locking": np.array(np.nan)}, Grade.SKIPPED, "No earlier run"),
        ({"phase_locking": np.ones(3)}, Grade.SKIPPED, "No earlier run"),
        ({}, Grade.SKIPPED, "No earlier run"),
        (None, Grade.SKIPPED, "No earlier run"),
    ],
)
def test_the_locking_comes_from_the_kept_state(kept, grade, text):
    subject = simulated_subject(decoder="adaptive")
    if kept is not None:
        save_kept(subject, kept)
    (finding,) = check_locking(subject)
    assert finding.grade == grade and text in finding.text
