from types import SimpleNamespace

import numpy as np
import pytest

from bcid.live.pause import PauseFiles
from bcid.ports import DARK, Chunk, Display
from bcid.setup.doctor.lines import check_pick_up
from bcid.setup.doctor.outputs import Operator
from bcid_drivers.simulated.frame import SimulatedFrame
from bcid_drivers.simulated.subject import SimulatedSubject
from tests.lockstep import TARGETS, simulated_subject
from tests.setup.test_doctor import LABELS, Amplifier, hum, troubles


def test_a_line_on_a_harmonic_is_named_with_a_clear_frequency():
    eeg = SimulatedSubject(1, labels=LABELS).eeg(2560, None)
    assert troubles(eeg + 3 * hum(36.5)) == []
    (found,) = troubles(eeg + 3 * hum(39))
    assert found.startswith("warning A standing line at 39.0 Hz meets the third harmonic of left")


class BesideTheFrame(Amplifier):
    """Its leads pick up the `right` LED's square wave, and a spur that is always there."""

    real, quiet_s = True, 0

    def __init__(self, pick_up, screened=True):
        super().__init__(SimulatedSubject(1, labels=LABELS, alpha=3).eeg(5120, None))
        self.subject = simulated_subject(photosensitivity_screened=screened)
        self.frame = SimulatedFrame(self.subject.frame, self.subject.context(clock=self.clock))
        self.frame.real, self.pick_up, self.operator = True, pick_up, Operator("s01")
        self.lit_s, self.pauses_after_s, self._count = 0.0, np.inf, 0

    def read(self, timeout_s, wanted):
        eeg, lights = super().read(timeout_s, wanted).eeg, self.frame.device.lights()
        times_s, self._count = (self._count + np.arange(16)) / 256, self._count + 16
        self.lit_s += self.period_s * (lights != DARK)
        if self.lit_s > self.pauses_after_s:
            self.operator.answer({"command": "pause"})
        square = np.sign(np.sin(2 * np.pi * lights.frequencies_hz[1] * times_s))
        assert lights == DARK or lights.frequencies_hz == pytest.approx(
            Display.of(TARGETS).frequencies_hz, abs=0.01
        )
        return Chunk(eeg + self.pick_up * square + 4 * np.sin(2 * np.pi * 30 * times_s))

    def check(self, answer=True):
        devices = SimpleNamespace(source=self, frame=self.frame)
        asker = SimpleNamespace(yes=lambda question, default: answer)
        found = [*check_pick_up(self.subject, devices, asker, self.operator, self.clock)]
        assert self.frame.device.lights() == DARK
        return [f"{finding.grade} {finding.text}" for finding in found]


def test_covered_eyes_show_pick_up_and_a_spur_is_not_taken_for_it():
    assert BesideTheFrame(0).check() == ["ok With the eyes covered, the flicker does not show."]
    found = BesideTheFrame(4).check()
    assert "warning With the eyes covered, the flicker of right shows at 17.0 Hz." in found


def test_nothing_flickers_unscreened_unasked_paused_or_without_a_signal():
    unscreened, refused, unanswered, flat = BesideTheFrame(0, False), *map(BesideTheFrame, [0] * 3)
    assert unscreened.check() == []
    assert "only if you answer yes" in refused.check(False)[0]
    assert "only if you answer yes" in unanswered.check(None)[0]
    flat.eeg[:] = np.nan
    assert "too little usable EEG" in flat.check()[0]
    PauseFiles("s01").pause()
    paused = BesideTheFrame(0)
    assert "paused by the operator" in paused.check()[0]
    assert not any(made.lit_s for made in (unscreened, refused, unanswered, flat, paused))


def test_a_pause_ends_the_flicker_at_once():
    amplifier = BesideTheFrame(0)
    amplifier.pauses_after_s = 1
    assert "paused by the operator" in amplifier.check()[0]
    assert 1 < amplifier.lit_s < 1.1
