"""One warning for each target, whichever of the search in the dark and the decoder finds a line."""

import logging

import numpy as np
import pytest

from bcid.decoders.base import Muting
from bcid.live.status.faults import Faults
from bcid.live.status.line_warnings import LineWatch, line_warnings
from bcid.ports import Layout
from bcid.subject.start import start_pipeline
from bcid_drivers.simulated.subject import SimulatedSubject
from tests.lockstep import simulated_subject
from tests.support import FakeClock


class Watched:
    def __init__(self, **sections):
        subject = simulated_subject(decoder="psd", **sections)
        self.pipeline, _ = start_pipeline(subject, Layout(256, subject.channels))
        self.faults, self.refresh_hz = Faults(lambda event: None, FakeClock()), None
        self.watch = LineWatch(subject, self.pipeline, self.faults, lambda: self.refresh_hz)
        self._person = SimulatedSubject(1, labels=subject.channels)

    def dark(self, line_hz=0):
        line = 4 * np.sin(2 * np.pi * line_hz * np.arange(2560) / 256)
        for index, chunk in enumerate(np.split(self._person.eeg(2560, None) + line, 40, axis=1)):
            self.pipeline.dark = index > 0
            self.pipeline.push(chunk)
            self.watch.update()

    def mute(self, *muted):
        self.pipeline.muted = muted
        self.watch.update()
        return self.faults.active()


@pytest.mark.parametrize("line_ends_first", [False, True])
def test_the_warning_says_muted_exactly_while_the_decoder_does(caplog, line_ends_first):
    caplog.set_level(logging.INFO)
    watched, muting = Watched(), Muting(1, (34.0,), "dark")
    watched.dark(34)
    (warning,) = watched.faults.active()
    assert (warning.kind, "muted" in warning.cause) == ("line right", False)
    (warning,) = watched.mute(muting)
    assert warning.cause.startswith(watched.watch.muted["right"]) and warning.cause in caplog.text
    assert "muted at 34 Hz" in warning.cause and "second harmonic of right" in warning.cause
    if line_ends_first:
        watched.dark()
        (warning,) = watched.mute(muting)
        assert warning.cause == watched.watch.muted["right"] and "`right: " in warning.remedy
        assert "No standing line" not in caplog.text
    left = watched.mute()
    assert ["muted" in warning.cause for warning in left] == [False] * (not line_ends_first)
    assert watched.watch.muted == {} and "right is no longer muted" in caplog.text


def test_withdrawing_ends_every_warning():
    watched = Watched()
    watched.dark(34)
    assert len(watched.mute(Muting(0, (13.0,), "overlong"))) == 2
    watched.watch.withdraw()
    assert (watched.faults.active(), watched.watch.muted) == ([], {})


def test_the_suggestion_follows_the_screen_once_its_rate_is_known():
    watched = Watched(targets={"left": 17, "right": 29})
    watched.dark(29)
    assert "`right: 30.5`" in watched.faults.active()[0].remedy
    watched.refresh_hz = 59.95
    assert "`right: 27.5`" in watched.mute()[0].remedy


@pytest.mark.parametrize("targets", [{"a: b": 13}, {"yes": {"hz": 13, "label": "Yes"}}])
def test_the_advice_is_no_line_that_would_spoil_the_file(targets):
    (warning,) = line_warnings(simulated_subject(targets=targets), [13], 256).values()
    assert f"Change the frequency of {next(iter(targets))} to 14.5" in warning.remedy
