"""The scan in the real daemon, under a simulated clock."""

from itertools import groupby

import numpy as np
import pytest

from bcid.errors import BcidError, InputError
from bcid.scan.findings import Findings
from bcid.scan.mode import FrequencyScan, daemon_subject
from bcid.scan.model import Scan
from bcid.scan.recorded import read_scans
from bcid.scan.resume import unfinished_scan
from tests.live.lossy import lose_packets
from tests.lockstep import Lockstep, simulated_subject

SHORT = {"low_hz": 12, "high_hz": 18, "step_hz": 2, "on_s": 2, "off_s": 1, "wait_s": 1}


class Session(Lockstep):
    def __init__(self, earlier=None, **sections):
        self.scan = earlier or Scan.new(simulated_subject(**{"scan": SHORT} | sections))
        self.sounds, self.seen = [], []
        mode = FrequencyScan(self.scan, lambda: self.sounds.append(self.clock()))
        super().__init__(daemon_subject(self.scan), lambda _: mode, tick_s=0.1)

    def tick(self):
        super().tick()
        self.seen.append(self.scene.lights().frequencies_hz)

    def spells(self):
        """Each display in turn, with its seconds."""
        return [(shown, len([*ticks]) * self.tick_s) for shown, ticks in groupby(self.seen)]

    def flickers_hz(self):
        return [max(shown) for shown, _ in self.spells() if any(shown)]

    def to_end(self, timeout_s=60):
        seconds = self.until(lambda: self.ended, timeout_s)
        self.finish()
        return seconds

    def spoil(self, rows, value):
        """Until the function that it returns is called."""
        source = self.rig.devices.source
        take = source.take

        def spoilt(n_samples):
            eeg = take(n_samples)
            eeg[rows] = value
            return eeg

        source.take = spoilt
        return lambda: setattr(source, "take", take)


def test_the_papers_timing_on_one_led():
    session = Session(scan={"low_hz": 12, "high_hz": 13, "led": "forward"})
    session.until(lambda: session.mode.status()["frequency_hz"])
    status = session.status()["mode"]
    assert (status["name"], status["done"], status["total"]) == ("scan", 0, 3)
    assert status["frequency_hz"] == pytest.approx(session.scene.lights().frequencies_hz[2])
    assert status["remaining_s"] == pytest.approx(36, abs=0.5)
    session.to_end()
    assert len(session.sounds) == 1 and session.sounds[0] < 1000.5
    lengths_s = [seconds for _, seconds in session.spells()][:-1]
    assert lengths_s == pytest.approx([5, 10, 2, 10, 2, 10], abs=0.45)
    assert all(shown[0] == shown[1] == shown[3] == 0 for shown in session.seen)
    assert sorted(session.flickers_hz()) == pytest.approx([12, 12.5, 13], abs=0.01)
    assert [epoch.duration_s for epoch in session.scan.epochs] == [10] * 3
    assert not session.lit and session.rig.robot is None


def pause(session):
    session.rig.pause()
    session.run(0.3)
    assert not session.lit
    session.run(3)
    session.rig.resume()


def lose_samples(session):
    mend = session.spoil(slice(None), np.nan)
    session.run(0.6)  # too long to be mended
    mend()


def stall_source(session):
    session.stalled.add("source")
    session.run(1.5)
    session.stalled.clear()


def reset_frame(session):
    session.rig.devices.frame.device.reset()


def lose_a_channel(session):
    session.spoil(1, 7.0)


@pytest.mark.parametrize("fault", [pause, lose_samples, stall_source, reset_frame, lose_a_channel])
@pytest.mark.parametrize("after_s", [0.4, 1.5])
def test_a_spoilt_frequency_is_shown_again(fault, after_s):
    session = Session()
    session.until(lambda: session.scan.epochs)
    session.until(lambda: session.lit)
    session.run(after_s)
    fault(session)
    session.to_end()
    first, second, again, *rest = np.round(session.flickers_hz())
    assert second == again and len(rest) == 2
    assert [epoch.frequency_hz for epoch in session.scan.epochs] == [first, second, *rest]
    assert all(np.isfinite(epoch.eeg).all() for epoch in session.scan.epochs)
    assert session.scan.epochs[-1].usable.sum() == 4 - (fault is lose_a_channel)
    assert len(Findings.of(session.scan).responses) == 4


def test_short_gaps_repeat_nothing_and_are_mended_in_the_recording_too(tmp_path):
    session = Session(recording={"folder": str(tmp_path / "r"), "keep_free_mb": 0})
    lose_packets(session, 0.2)
    session.to_end()
    assert len(session.flickers_hz()) == 4 and session.status()["source"]["lost_samples"] > 20
    (scan,) = read_scans([tmp_path / "r"])
    for live, recorded in zip(session.scan.epochs, scan.epochs, strict=True):
        assert np.abs(live.eeg - recorded.eeg).mean() < 0.02 * np.abs(np.diff(live.eeg)).mean()


def test_a_lasting_fault_ends_the_scan():
    session = Session()
    with pytest.raises(BcidError, match="spoilt 8 times"):
        for _ in range(9):
            session.until(lambda: session.lit)
            session.run(0.5)
            lose_samples(session)
            session.until(lambda: not session.lit)
    assert not any(session.mode.display.frequencies_hz) and not session.scan.epochs


def test_nothing_is_shown_past_nyquist():
    session = Session(source={"driver": "simulated", "rate_hz": 64}, scan={})
    with pytest.raises(InputError, match=r"scan\.high_hz"):
        session.run(1)
    assert not session.flickers_hz()


def test_a_stopped_scan_is_taken_up_from_its_recordings():
    # Small files, so that flickers straddle them.
    first = Session(
        recording={"file_mb": 0.02, "keep_free_mb": 0},
        reference="Pz",
        scan=SHORT | {"avoid_hz": [20, 25]},
    )
    first.until(lambda: len(first.scan.epochs) == 2)
    first.until(lambda: first.lit)
    first.run(1)  # and then it is killed, with no orderly end
    subject = first.scan.subject
    assert unfinished_scan(subject.changed(channels=("O1", "O2"))) is None
    quick = subject.scan.model_copy(update={"quick": True})
    assert unfinished_scan(subject.changed(scan=quick)) is None

    second = Session(unfinished_scan(subject))
    second.to_end()
    first.rig.recorder.finish()
    assert len(second.flickers_hz()) == 2
    assert unfinished_scan(subject) is None
    (recorded,) = read_scans([first.scan.folder])
    assert sorted(epoch.frequency_hz for epoch in recorded.epochs) == [12, 14, 16, 18]
    live = first.scan.epochs + second.scan.epochs[2:]
    for again, epoch in zip(recorded.epochs, live, strict=True):
        np.testing.assert_allclose(again.eeg, epoch.eeg, atol=1e-3)


def test_a_quick_scan_finds_targets_within_three_minutes():
    session = Session(Scan("in-a-fixed-order", simulated_subject(scan={"quick": True})))
    assert session.to_end(timeout_s=200) < 168  # which leaves time to start, and for the report
    assert len(Findings.of(session.scan).targets) == 4


@pytest.mark.parametrize(
    ("led", "place", "known_as"),
    [(None, 0, "Oui"), ("No", 2, "No"), ("forward", 2, "No"), ("Stop", 3, "Stop")],
)
def test_the_light_is_a_target_or_a_released_place(led, place, known_as):
    targets = {"yes": {"hz": 13, "label": "Oui"}, "No": {"hz": 17, "led": "top"}}
    session = Session(targets=targets, scan=SHORT | {"led": led})
    session.until(lambda: session.lit)
    assert (np.flatnonzero(session.seen[-1]).tolist(), session.scan.light[1]) == ([place], known_as)


def test_a_light_that_is_no_target_is_refused():
    with pytest.raises(InputError, match=r"scan\.led"):
        Session(scan={"led": "lamp"})


def test_the_screens_rate_reaches_the_choice_live_and_from_the_recording(tmp_path):
    session = Session(recording={"folder": str(tmp_path), "keep_free_mb": 0})
    session.mode.refresh_hz = lambda: 59.94
    session.rig.devices.frame.details = lambda: {"refresh_hz": 59.94}
    session.to_end()
    (recorded,) = read_scans([tmp_path])
    assert session.scan.rules == recorded.rules
    assert recorded.rules.refresh_hz == 59.94


def test_an_epoch_keeps_its_lights_phase_for_the_head_start():
    session = Session(scan=SHORT | {"wait_s": 10, "on_s": 3}, recording={"keep_free_mb": 0})
    session.to_end()
    (stored,) = read_scans([session.scan.folder])
    for epoch, again in zip(session.scan.epochs, stored.epochs, strict=True):
        assert np.array_equal(epoch.phases, again.phases)
        since_lit = epoch.phases - epoch.frequency_hz * np.arange(len(epoch.phases)) / epoch.rate_hz
        assert np.ptp(since_lit) < 0.02
