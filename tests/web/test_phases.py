"""The screen's phases, against the pixels that Chromium draws."""

import numpy as np
import pytest

from benchmarks.arrivals import Pattern
from benchmarks.phase_error.runs import with_screen


@pytest.fixture(scope="module")
def errors(browser):
    """With the page's clock 0.5% off, dropped video frames, and a challenge every 2 s."""
    return with_screen(browser, Pattern(250, np.random.default_rng(0).exponential(0.003, 5000)), 30)


def settled_error_s(errors_s, lit_s):
    """That of nine moments in ten, as a busy machine can hold the page up."""
    settled_s = errors_s[lit_s > 18]
    return np.nanpercentile(np.abs(settled_s - np.nanmedian(settled_s)), 90)


def test_challenges_trip_none_of_the_screens_checks(errors):
    assert len(errors.shifts_cycles) >= 8 and "frame" not in errors.faults


def test_the_screen_reports_the_phase_that_it_draws(errors):
    assert settled_error_s(errors.reported_s, errors.lit_s) < 0.001


def test_a_decoder_is_given_that_phase(errors):
    assert errors.known_share > 0.4
    assert settled_error_s(errors.given_s, errors.lit_s) < 0.002
