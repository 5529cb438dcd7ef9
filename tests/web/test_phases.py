"""The screen's phases, against the pixels that Chromium draws."""

import numpy as np
import pytest

from benchmarks.arrivals import Pattern
from benchmarks.phase_error.runs import with_screen


@pytest.fixture(scope="module")
def errors(browser):
    """With the page's clock 0.5% off, dropped video frames, and a challenge every 2 s."""
    return with_screen(browser, Pattern(250, np.random.default_rng(0).exponential(0.003, 5000)), 24)


def test_challenges_stop_nothing(errors):
    assert len(errors.shifts_cycles) >= 8 and not errors.faults


def test_the_screen_reports_the_phase_that_it_draws(errors):
    settled_s = errors.reported_s[errors.lit_s > 10]
    # A machine that holds the page up for 0.15 s makes a change late, for a video frame or two.
    assert np.percentile(np.abs(settled_s), 98) < 0.001


def test_a_decoder_is_given_that_phase(errors):
    assert errors.known_share > 0.4
    assert np.nanpercentile(np.abs(errors.given_s), 98) < 0.002
