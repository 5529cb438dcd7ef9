import numpy as np
import pytest

from bcid.recording.columns import Column
from bcid.recording.time.stamps import measured_rate_hz
from bcid.recording.time.timeline import Timeline
from bcid.recording.time.units import seconds
from tests.recording.samples import EEG, TIMES_S, lines_of, read_lines

INDEX = np.arange(7500)
RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("name", "times", "rate_hz"),
    [
        ("time", INDEX / 256, 256),
        ("time", np.round(INDEX / 512, 3), 512),
        ("time", np.round(INDEX / 250, 2), 250),
        ("time", INDEX * 4.0, 250),
        ("time (ms)", INDEX * 1.0, 1000),
        ("timestamp_us", INDEX * 5000.0, 200),
        ("timestamp", 1.7e12 + INDEX * 8.0, 125),
        ("time", INDEX / 173.61, 173.61),
        ("time", INDEX / 250 % 5, 250),  # it restarts for each trial
        ("time", np.where(INDEX % 10, np.nan, INDEX / 250), 250),
        ("timestamp", 1.7e9 + INDEX // 120 * 0.48 + INDEX % 120 * 1e-5, 250),
        ("timestamp", INDEX / 256 + np.repeat(RNG.uniform(0, 0.02, 625), 12), 256),
    ],
)
def test_the_rate_from_a_time_column(name, times, rate_hz):
    assert measured_rate_hz(seconds(Column(name, times), None, [])) == rate_hz


@pytest.mark.parametrize(("jitter_s", "lost"), [(0, 1), (0, 5000), (0.01, 100)])
def test_lost_samples_are_a_gap_and_leave_the_rate_alone(jitter_s, lost):
    times_s = (INDEX + lost * (INDEX >= 3000)) / 250 + RNG.uniform(0, jitter_s, len(INDEX))
    assert measured_rate_hz(times_s) == 250
    assert Timeline(250, times_s).gaps == ((3000, pytest.approx(lost, abs=300 * jitter_s)),)


def test_a_late_packet_is_no_gap():
    times_s = INDEX / 250
    times_s[3000:3200] = times_s[3200]
    assert Timeline(250, times_s).gaps == ()


def test_one_burst_shows_no_rate():
    assert measured_rate_hz(1.7e9 + INDEX[:100] * 1e-5) is None


def test_a_repeated_time_column_is_pointed_out(tmp_path):
    lines = ["time,time,O1", *lines_of(TIMES_S, 2 * TIMES_S, EEG[0])]
    recording = read_lines(tmp_path, lines)
    assert recording.rate_hz == 250 and "same name" in recording.notes[0]
