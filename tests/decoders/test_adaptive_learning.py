"""What the adaptive decoder learns, keeps and is given by a scan. The EEG is simulated."""

from functools import cache

import numpy as np
import pytest

from bcid.decoders.adaptive.head_start import head_start
from bcid.decoders.base import Setup
from bcid.decoders.registry import decoder_settings
from bcid.recording.model import Recording
from bcid_drivers.simulated.subject import SimulatedSubject
from benchmarks import adaptive_simulated as simulated
from benchmarks.adaptive import count_moves, during
from benchmarks.adaptive_simulated import CHANNELS, TARGETS_HZ, gazes_and_rests, play, share_of
from benchmarks.adaptive_variations import learned_from
from benchmarks.datasets import LabelledSet, Run
from tests.decoders.support import decoder_for
from tests.support import synthetic_eeg

SETUP = Setup(256, TARGETS_HZ, 4)
SETTINGS = decoder_settings("adaptive")


def subject(seed=0, **options):
    return SimulatedSubject(seed, **{"labels": CHANNELS, **options})


@cache
def kept(seed=0, rate_hz=256, response=1.0):
    earlier = subject(seed, rate_hz=rate_hz, response=response, take=1)
    eeg = np.hstack([earlier.eeg(s * rate_hz, hz) for s, hz in gazes_and_rests(3)])
    labelled = LabelledSet("", CHANNELS, TARGETS_HZ, ())
    return learned_from(labelled, Run("", Recording(eeg, rate_hz, CHANNELS), ()))


def share_right(person, state, rounds=1):
    decisions, trials = play(person, gazes_and_rests(rounds), state)
    return np.mean([share_of(during(decisions, t), t.frequency_hz) for t in trials[-8::2]])


def assert_same(state, other):
    assert state.keys() == other.keys()
    assert all(np.array_equal(state[name], other[name]) for name in state)


@pytest.mark.parametrize("earlier_rate_hz", [256, 500])
def test_a_kept_state_helps_even_from_another_rate(earlier_rate_hz):
    gains = [
        share_right(subject(seed, response=0.6), kept(seed, earlier_rate_hz, 0.6))
        - share_right(subject(seed, response=0.6), None)
        for seed in range(4)
    ]
    assert np.mean(gains) > 0.03


def test_a_restored_state_is_exact_and_a_copy():
    given = {name: array.copy() for name, array in kept().items()}
    decoder = decoder_for("adaptive", TARGETS_HZ)
    decoder.restore(given)
    for array in (*given.values(), *decoder.state().values()):
        array[...] = 0
    assert_same(decoder.state(), kept())
    script = gazes_and_rests(1)
    assert play(subject(), script, kept()) == play(subject(), script, kept())


@pytest.mark.parametrize(
    "damage",
    [
        lambda state: {},
        lambda state: {**state, "more": np.zeros(1)},
        lambda state: {**state, "version": np.array(3)},
        lambda state: {**state, "response_sums": state["response_sums"][:, :, :3, :3]},
        lambda state: {**state, "response_sums": state["response_sums"] * 1e200},
        lambda state: {**state, "response_sums": state["response_sums"] * 1j},
        lambda state: {**state, "response_counts": -state["response_counts"]},
        lambda state: {**state, "response_counts": state["response_counts"].astype(str)},
        lambda state: {**state, "locked_weights": state["locked_weights"] - 1},
        lambda state: {**state, "tuning_evidence": state["tuning_evidence"] * np.nan},
    ],
)
def test_a_damaged_state_is_refused_and_changes_nothing(damage):
    decoder = decoder_for("adaptive", TARGETS_HZ)
    before = decoder.state()
    with pytest.raises(ValueError, match=r"holds|version|fit|damaged"):
        decoder.restore(damage(kept()))
    assert_same(decoder.state(), before)


def test_another_heads_state_neither_locks_on_to_alpha_nor_lasts():
    """The worst that a moved cap could do: every pattern, and every strength, is wrong."""
    moved = {"labels": ("POz", "Pz", "O2", "O1"), "alpha": 3, "alpha_hz": 10}
    decisions, _ = play(subject(5, **moved), [(600, None)], kept(1))
    assert count_moves(decisions) < 2
    from_wrong, from_cold = (share_right(subject(5), state, 4) for state in (kept(1), None))
    assert from_wrong > from_cold - 0.05


def test_a_scan_at_other_frequencies_helps():
    cold, scanned = (
        np.mean([simulated.first_gazes(seed, scanned) for seed in range(8)])
        for scanned in (False, True)
    )
    assert scanned > cold + 0.03


def test_a_scan_that_saw_only_alpha_does_not_lock_on_to_it():
    options = {"alpha": 3, "alpha_hz": 10, "response": 0}
    earlier = subject(take=1, **options)
    trials = [(hz, earlier.eeg(2560, hz)) for hz in (9.0, 9.5, 10.0, 10.5, 11.0, 13.0) * 2]
    decisions, _ = play(subject(**options), [(600, None)], head_start(SETUP, SETTINGS, trials))
    assert count_moves(decisions) < 2


def test_a_scan_passes_over_what_it_cannot_use():
    eeg = synthetic_eeg(12, 8)
    useless = [(12, eeg[:, :0]), (12, eeg[:, :100]), (12, eeg * 0), (12, eeg * np.nan)]
    assert_same(head_start(SETUP, SETTINGS, useless), decoder_for("adaptive", TARGETS_HZ).state())
    eeg[1, 500] = np.nan
    state = head_start(SETUP, SETTINGS, [(12, eeg)])
    decoder_for("adaptive", TARGETS_HZ).restore(state)
    assert state["response_counts"].any()


@pytest.mark.parametrize("trial", [(12, np.ones((3, 999))), (200, np.ones((4, 999)))])
def test_a_scan_of_another_set_up_is_refused(trial):
    with pytest.raises(ValueError, match=r"trial is|cannot show"):
        head_start(SETUP, SETTINGS, [trial])
