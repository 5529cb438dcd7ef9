"""What the adaptive decoder must not take for a gaze. The EEG is synthetic, unless it says real."""

import numpy as np
import pytest

from bcid.decoders.base import Window
from bcid.decoders.registry import decoder_settings
from bcid.ports import IDLE
from bcid.recording.model import Recording
from bcid.recording.read import read_recording
from bcid.study.scoring import decode
from benchmarks.no_flicker import REST_SETS, TARGETS_HZ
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
    assert chosen[: 4 * 120].count("13 Hz") > 0.98 * 4 * 120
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
