"""What the adaptive decoder must not take for a gaze. The EEG is synthetic, unless it says real."""

from dataclasses import replace

import numpy as np
import pytest

from bcid.decoders.adaptive import cues as columns
from bcid.decoders.adaptive.judge import shipped_judge
from bcid.decoders.base import Window
from bcid.decoders.registry import decoder_settings
from bcid.ports import IDLE
from bcid.recording.model import Recording
from bcid.recording.read import read_recording
from bcid.study.scoring import decode
from benchmarks import fit_judge
from benchmarks.judge_examples import Examples, with_gazes
from benchmarks.no_flicker import REST_SETS, TARGETS_HZ
from benchmarks.stillness import Stillness
from tests.decoders.support import decoder_for
from tests.support import synthetic_eeg

RATE_HZ = 256
TARGETS = (10, 13, 17, 21)


def line(seconds, hz, amplitude=0.5, during_s=(0, np.inf), pattern=(1, 0.4, 0.8, 0.6)):
    """`hz` may be a start and an end, for a line that wanders."""
    times_s = np.arange(seconds * RATE_HZ) / RATE_HZ
    phase = 2 * np.pi * np.cumsum(np.linspace(*np.broadcast_to(hz, 2), len(times_s))) / RATE_HZ
    is_on = (times_s >= during_s[0]) & (times_s < during_s[1])
    return amplitude * np.outer(pattern, np.sin(phase) * is_on)


def commands(eeg, dark_s, start_s=0, end_s=np.inf):
    recording = Recording(eeg, RATE_HZ, tuple("abcd"))
    decisions = decode(recording, TARGETS, decoder_settings("adaptive"), "abcd", dark_s=dark_s)
    return [decision.command for decision in decisions if start_s <= decision.t <= end_s]


@pytest.mark.parametrize("hz", [13, 34, 39, (11.9, 13.1)], ids=str)
@pytest.mark.parametrize("amplitude", [0.3, 3])
def test_a_line_from_the_dark_is_no_gaze(hz, amplitude):
    eeg = synthetic_eeg(None, 60) + line(60, hz, amplitude)
    assert set(commands(eeg, dark_s=10)) == {IDLE}


def test_the_dark_seldom_mutes_a_target_that_has_no_line():
    obeyed = []
    for seed in range(24):
        hz = TARGETS[seed % 4]
        eeg = synthetic_eeg(None, 18, seed=seed) + line(18, hz, during_s=(10, 18))
        obeyed.append(f"{hz} Hz" in commands(eeg, 10))
    assert np.mean(obeyed) > 0.9


def test_without_the_dark_the_same_line_drives():
    assert set(commands(synthetic_eeg(None, 30) + line(30, 13), 0, start_s=10)) == {"13 Hz"}


def test_a_target_with_a_spur_on_its_harmonic_still_works():
    eeg = synthetic_eeg(None, 30, seed=3) + line(30, 34) + line(30, 17, during_s=(20, 30))
    assert set(commands(eeg, 10, end_s=20)) == {IDLE}
    assert set(commands(eeg, 10, start_s=23)) == {"17 Hz"}


def test_a_line_that_has_gone_frees_its_target():
    eeg = synthetic_eeg(None, 90) + line(90, 13, during_s=(0, 20)) + line(90, 13, during_s=(80, 90))
    assert set(commands(eeg, 10, end_s=80)) == {IDLE}
    assert set(commands(eeg, 10, start_s=83)) == {"13 Hz"}


def test_a_long_gaze_straight_after_the_dark_is_obeyed():
    eeg = synthetic_eeg(None, 100) + line(100, 13, during_s=(10, 100))
    assert set(commands(eeg, 10, start_s=13)) == {"13 Hz"}


@pytest.mark.parametrize("amplitude", [0.4, 30])
def test_a_line_that_begins_in_mid_run_does_not_drive_for_ever(amplitude):
    eeg = synthetic_eeg(None, 480) + line(480, 13, amplitude, during_s=(20, 480))
    chosen = commands(eeg, 10, start_s=23)
    assert set(chosen[: 4 * 120]) == {"13 Hz"}
    assert chosen[-4 * 60 :].count(IDLE) > 0.9 * 4 * 60


def test_a_tick_each_second_makes_no_move():
    eeg = synthetic_eeg(None, 200)
    eeg[:, ::RATE_HZ] += np.array([[3], [1], [2], [2.5]])
    assert set(commands(eeg, 10)) == {IDLE}


@pytest.mark.parametrize(("is_mended", "expected"), [(False, {None, 2}), (True, {None})])
def test_a_response_in_mended_samples_counts_for_nothing(is_mended, expected):
    gaps = np.random.default_rng(0).random(30 * 8).repeat(RATE_HZ // 8) < 0.45
    eeg = synthetic_eeg(None, 30) + line(30, 17, 0.7) * gaps
    decoder, choices = decoder_for("adaptive", TARGETS), set()
    for end in range(512, eeg.shape[1], 64):
        part = np.s_[end - 512 : end]
        mended = np.tile(gaps[part], (4, 1)) if is_mended else None
        window = Window(eeg[:, part], np.ones(4, bool), end > 512, 64 if end > 512 else 512, mended)
        choices.add(decoder.decide(window).choice)
    assert choices == expected


@pytest.mark.parametrize(
    ("folder", "name", "targets"),
    [
        ("mumtaz", "HS9EC.edf", "beta"),
        ("mumtaz", "HS9EO.edf", "alpha"),
        ("mumtaz", "HS27EO.edf", "alpha"),
        ("children", "v227.mat", "alpha"),
        ("eegmmidb", "S052R04.edf", "alpha"),
    ],
)
def test_real_eeg_with_spurs_a_comb_or_strong_alpha(shared_data, folder, name, targets):
    rest = REST_SETS[folder]
    recording = read_recording(shared_data / "no-flicker" / folder / name, rest.rate_hz)
    channels, settings = [row + 1 for row in rest.rows], decoder_settings("adaptive")
    decisions = decode(
        recording, TARGETS_HZ[targets], settings, channels, mains_hz=rest.mains_hz, dark_s=10
    )
    assert np.mean([decision.command != IDLE for decision in decisions]) < 0.05


def test_the_named_cues_are_in_their_columns():
    decoder, eeg = decoder_for("adaptive", TARGETS), synthetic_eeg(13, 40, amplitude=0.5)
    for end in range(512, eeg.shape[1], 64):
        n_new = 64 if end > 512 else 512
        decoder.decide(Window(eeg[:, end - 512 : end], np.ones(4, bool), end > 512, n_new))
    assert decoder.cues.shape == (len(TARGETS), len(shipped_judge().hidden))
    assert np.array_equal(decoder.cues[:, columns.LOG_ODDS], decoder._gaze.log_odds())
    assert decoder.cues[:, columns.LASTED] == pytest.approx([0, 1, 0, 0], abs=0.05)
    clarity = decoder._listener.responses.clarity
    assert np.array_equal(decoder.cues[:, columns.LOG_CLARITY], np.log(clarity))


def test_a_judge_fitted_to_planted_gazes_finds_new_ones():
    blank = Recording(synthetic_eeg(None, 60), RATE_HZ, tuple("abcd"))
    recordings = [replace(blank, eeg=synthetic_eeg(None, 60, seed=seed)) for seed in range(10)]
    *seen, new = (
        list(with_gazes(recordings, 50, np.random.default_rng(seed))) for seed in range(3)
    )
    judge = fit_judge.fit(Examples({}, heard) for heard in seen)
    odds = np.concatenate([judge.log_odds(heard.cues)[..., 0].ravel() for heard in new])
    looked = np.concatenate([fit_judge._looked_at(heard).ravel() for heard in new])
    assert np.mean(odds[looked] > np.quantile(odds[~looked], 0.95)) > 0.5


def test_starts_and_time_moving_are_counted_by_file():
    found = Stillness.of([np.array([0, 0, -1, 1, 2, -1]), np.array([2, *[-1] * 5])])
    assert found.starts_per_hour * found.hours == pytest.approx(4)
    assert (found.hours * 3600, found.moving_percent) == pytest.approx((3, 100 * 5 / 12))
    assert found.worst_percent == pytest.approx(100 * 4 / 6)
