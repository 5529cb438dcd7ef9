"""How the adaptive decoder drives. Its EEG is synthetic or simulated, except where it says real."""

import subprocess
import sys

import numpy as np
import pytest

from bcid.decoders.registry import decoder_settings
from bcid.errors import InputError
from bcid.ports import IDLE
from bcid.recording.model import Recording
from bcid.study.scoring import Rates, decode, outcomes, target_name
from benchmarks import adaptive_simulated as simulated
from benchmarks.adaptive import Obedience, count_moves, drive
from benchmarks.datasets import SETS
from tests.support import synthetic_eeg

TARGETS_HZ = (10, 13, 17, 21)


def gazes(*script, rate_hz=256, **options):
    """Each part of `script` is seconds, and the frequency looked at."""
    return np.hstack(
        [synthetic_eeg(hz, s, rate_hz, seed=n, **options) for n, (s, hz) in enumerate(script)]
    )


def decide(eeg, rate_hz=256, targets_hz=TARGETS_HZ, mains_hz=50, **options):
    recording = Recording(eeg, rate_hz, tuple(f"E{row}" for row in range(len(eeg))))
    settings = decoder_settings("adaptive", **options)
    return decode(recording, targets_hz, settings, recording.channels, mains_hz=mains_hz)


def commands(decisions, start_s, end_s=np.inf):
    return {d.command for d in decisions if start_s <= d.t <= end_s}


def share_moving(decisions, start_s):
    """With no challenges, noise can start a brief move while the next gaze is expected."""
    return np.mean([d.command != IDLE for d in decisions if d.t >= start_s])


@pytest.mark.parametrize("amplitude", [0.5, 2, 100])
def test_it_follows_the_gaze_and_idles_without_one(amplitude):
    decisions = decide(gazes((10, None), (6, 13), (6, 21), (10, None), amplitude=amplitude))
    assert commands(decisions, 0, 10) == {IDLE}
    assert commands(decisions, 12, 16) == {"13 Hz"}
    assert commands(decisions, 18.5, 22) == {"21 Hz"}
    assert commands(decisions, 23.5, 25) == {IDLE}
    assert share_moving(decisions, 25) <= 0.15


def test_scores_lie_between_0_and_1_and_the_command_has_the_highest():
    decisions = decide(gazes((10, None), (5, 13), (5, 17), amplitude=0.5))
    assert all(0 <= score <= 1 for d in decisions for score in d.scores.values())
    assert all(d.command in (d.best, IDLE) for d in decisions)
    assert np.mean([max(d.scores.values()) for d in decisions if d.t <= 10]) < 0.3
    assert decisions[-1].scores["17 Hz"] > 0.9


@pytest.mark.parametrize("amplitude", [0.4, 1, 30])
def test_a_long_gaze_keeps_its_command_and_leaves_no_trace(amplitude):
    decisions = decide(gazes((5, None), (123, 13), (30, None), amplitude=amplitude))
    assert commands(decisions, 8, 128) == {"13 Hz"}
    assert "13 Hz" not in commands(decisions, 129.5)
    assert share_moving(decisions, 129.5) <= 0.15


def test_strong_alpha_on_a_target_makes_few_moves():
    assert sum(simulated.moves_in_alpha(seed=0, quarter_s=225)) < 3


def test_the_last_gaze_does_not_outvote_a_new_one():
    assert np.mean([simulated.quick_gazes(seed) for seed in (3, 5, 9)]) > 0.9


def test_it_stops_soon_after_looking_away():
    times_s = [time_s for seed in range(6) for time_s in simulated.stop_times_s(seed, rounds=2)]
    assert len(times_s) > 40
    assert np.median(times_s) <= 1


def test_more_caution_moves_less():
    eeg = gazes(*[(4, hz) for hz in (None, 13, None, 17) * 4], amplitude=0.15)
    moving = [sum(d.command != IDLE for d in decide(eeg, caution=c)) for c in (0, 0.5, 1)]
    assert moving[0] > moving[1] > moving[2] > 0


@pytest.mark.parametrize("caution", [-0.1, 1.1, float("nan"), "high"])
def test_a_wrong_caution_is_refused(caution):
    with pytest.raises(InputError, match="caution"):
        decoder_settings("adaptive", caution=caution)


@pytest.mark.parametrize("ratio", [0.99, 1.01])
def test_it_finds_a_flicker_that_is_off_its_frequency(ratio):
    decisions = decide(gazes((60, 40 * ratio), amplitude=0.08), targets_hz=(30, 40))
    assert simulated.share_of([d for d in decisions if d.t > 30], 40) > 0.9


@pytest.mark.parametrize(
    ("window_s", "step_s"), [(0.25, 0.05), (0.5, 0.25), (1, 0.1), (2, 0.35), (2, 2), (4, 5)]
)
@pytest.mark.parametrize("rate_hz", [125, 1000])
def test_any_window_and_step(window_s, step_s, rate_hz):
    eeg = gazes((10, None), (10, 17), rate_hz=rate_hz)
    decisions = decide(eeg, rate_hz, window_s=window_s, step_s=step_s)
    assert commands(decisions, 0, 10) == {IDLE}
    assert commands(decisions, 14) == {"17 Hz"}


@pytest.mark.parametrize(
    ("targets_hz", "rate_hz"), [((13,), 256), ((2, 3.5), 256), ((30, 58), 125), ((90, 140), 1000)]
)
def test_unusual_targets(targets_hz, rate_hz):
    decisions = decide(gazes((10, targets_hz[-1]), rate_hz=rate_hz), rate_hz, targets_hz)
    assert commands(decisions, 7) == {target_name(targets_hz[-1])}


@pytest.mark.parametrize(
    ("hum_hz", "mains_hz", "targets_hz"),
    [(50, 50, (10, 12.5, 25)), (60, 60, (12, 15, 20, 30)), (60, 50, (20, 30))],
)
@pytest.mark.parametrize("drift_hz", [0, 0.03])
def test_mains_on_a_harmonic_makes_no_move(hum_hz, mains_hz, targets_hz, drift_hz):
    eeg = gazes((60, None))
    phase = 2 * np.pi * (hum_hz + drift_hz) * np.arange(eeg.shape[1]) / 256
    eeg += np.outer([9, 5, 7, 2], np.sin(phase) + 0.1 * np.sin(2 * phase))
    assert count_moves(decide(eeg, 256, targets_hz, mains_hz)) == 0


@pytest.mark.parametrize("gain", [1e-4, 1e4])
def test_a_change_of_gain_passes(gain):
    eeg = gazes((40, None), (10, 13), amplitude=0.5)
    eeg[:, : 20 * 256] *= gain
    decisions = decide(eeg)
    assert commands(decisions, 0, 40) == {IDLE}
    assert commands(decisions, 43) == {"13 Hz"}


def test_artefacts_make_no_move_and_do_not_blind_it():
    eeg, rng = gazes((40, None), (10, 13), amplitude=0.5), np.random.default_rng(0)
    for start in range(100, 38 * 256, 900):
        eeg[rng.integers(4), start : start + rng.integers(1, 200)] += 1000
        eeg[:, start + 300 : start + 400] += rng.normal(0, 30, (4, 100))
    decisions = decide(eeg)
    assert commands(decisions, 0, 40) == {IDLE}
    assert commands(decisions, 43) == {"13 Hz"}


def test_a_channel_leaves_and_returns():
    eeg = gazes((10, 13), (10, 17), (10, None), (10, 21), amplitude=0.7)
    eeg[2, 9 * 256 : 25 * 256] = 0
    decisions = decide(eeg)
    assert commands(decisions, 15, 20) == {"17 Hz"}
    assert commands(decisions, 22, 30) == {IDLE}
    assert commands(decisions, 34) == {"21 Hz"}


@pytest.mark.parametrize("n_channels", [16, 64])
def test_many_channels_do_not_learn_their_own_noise(n_channels):
    assert commands(decide(gazes((30, None), n_channels=n_channels)), 0) == {IDLE}


def test_it_loads_no_scipy():
    code = "import sys, bcid.decoders.adaptive.decoder; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == 0


@pytest.mark.parametrize(
    ("name", "accuracy", "right"),
    [("exoskeleton-4", 87, 71.7), ("gtec", 95, 92), ("kolodziej", 95, 90)],
)
def test_real_eeg(shared_data, name, accuracy, right):
    driving = drive(SETS[name], SETS[name].runs(shared_data))
    assert 100 * driving.rates.accuracy >= accuracy
    assert 100 * driving.rates.right >= right
    assert 100 * driving.rates.wrong <= 3.5
    if name == "exoskeleton-4":  # the only one with rest
        assert driving.false_moves_per_minute <= 1.5


def test_a_weak_responder_on_real_eeg_is_obeyed_and_released(shared_data):
    labelled = SETS["epoc"]
    (run,) = (run for run in labelled.runs(shared_data) if run.subject == "U006")
    decisions = labelled.decode(run, decoder_settings("adaptive"))
    obedience = Obedience.of(decisions, run.trials)
    assert obedience.obeyed >= 0.55
    assert np.median(obedience.releases_s) <= 1.6
    rates = Rates.of(outcomes(decisions, run.trials, labelled.window_ends_s))
    assert rates.accuracy >= 0.72 and rates.wrong <= 0.08
