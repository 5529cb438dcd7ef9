from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from bcid.decoders.registry import decoder_settings
from bcid.errors import InputError
from bcid.study.scoring import GRID_S, Rates, decode, outcomes
from bcid.study.train.folds import GAP_S, splits
from bcid.study.train.training import Training
from benchmarks.papers_data import cross_validated
from tests.decoders.support import labelled_run

TARGETS_HZ = (6, 7.5, 12)
CHANNELS = (1, 2, 3, 4)
BAYES = decoder_settings("band-power", classifier="naive-bayes", step_s=GRID_S)


def examples(*runs):
    return Training(runs, TARGETS_HZ, BAYES, CHANNELS).examples


def test_no_trial_is_on_both_sides_and_each_window_is_scored_once():
    found = examples(*(labelled_run(TARGETS_HZ * 6, 4, seed) for seed in (0, 1)))
    folds = list(splits(found, 10))
    assert len(folds) == 10
    for fitted, tested in folds:
        assert not {(e.run, e.trial) for e in fitted} & {(e.run, e.trial) for e in tested}
        assert {e.target for e in fitted} == {e.target for e in tested} == {0, 1, 2}
    assert sorted(id(e) for _, tested in folds for e in tested) == sorted(
        id(e) for e in found if e.for_scoring
    )


def test_a_lone_trial_is_cut_into_blocks_with_gaps():
    folds = list(splits(examples(labelled_run(TARGETS_HZ, 30)), 10))
    assert len(folds) == 10
    assert sum(len(tested) for _, tested in folds) == 45
    for fitted, tested in folds:
        assert {e.target for e in fitted} == {0, 1, 2}
        pairs = [(a, b) for a, b in product(fitted, tested) if a.trial == b.trial]
        assert min(max(a.start_s - b.end_s, b.start_s - a.end_s) for a, b in pairs) == GAP_S


def test_overlapping_trials_share_no_sample():
    run = labelled_run(TARGETS_HZ * 3, 4)
    run = replace(run, trials=tuple(replace(t, end_s=t.end_s + 2) for t in run.trials))
    for fitted, tested in splits(examples(run), 10):
        assert all(a.start_s >= b.end_s or b.start_s >= a.end_s for a, b in product(fitted, tested))


def test_noise_scores_at_chance_though_a_model_can_learn_it_by_heart():
    run = labelled_run(TARGETS_HZ * 8, 3, amplitude=0)
    settings = decoder_settings("band-power", classifier="svm", step_s=GRID_S)
    ends_s = (2, 2.5, 3)
    model = Training([run], TARGETS_HZ, settings, CHANNELS).model()
    decisions = decode(run.recording, TARGETS_HZ, settings, CHANNELS, state=model)
    assert Rates.of(outcomes(decisions, run.trials, ends_s)).accuracy > 0.8
    honest = cross_validated(
        Training([run], TARGETS_HZ, settings, CHANNELS, scored=lambda _: ends_s)
    )
    assert Rates.of(honest).accuracy < 0.5


@pytest.mark.parametrize("name", ["harmonic-cca", "band-power", "phase-cca"])
def test_training_sees_the_windows_that_driving_sees(name):
    run = labelled_run((6, None, 7.5, 12, 12, 6, 7.5), 3.1, rate_hz=250)
    eeg = run.recording.eeg.copy()
    eeg[0, 2000:2600] = 0
    run = replace(run, recording=replace(run.recording, eeg=eeg, gaps=((3600, 500), (4000, 12))))
    settings, set_up = decoder_settings(name, step_s=GRID_S), ((1, 2, 3), "E4")
    training = Training([run], TARGETS_HZ, settings, *set_up, scored=lambda _: (2, 3))
    model = training.model()
    live = decode(run.recording, TARGETS_HZ, settings, *set_up, state=model)
    found = [training.outcome(e, model) for e in training.examples if e.for_scoring]
    assert found == outcomes(live, run.trials, (2, 3))
    assert any(outcome.decision.best is None for outcome in found)


def test_outcomes_come_in_order_with_rest_and_without_other_frequencies():
    run = labelled_run((None, 9, *TARGETS_HZ) * 4, 3)
    found = cross_validated(Training([run], TARGETS_HZ, BAYES, CHANNELS))
    assert [outcome.truth for outcome in found] == [None, "6 Hz", "7.5 Hz", "12 Hz"] * 4
    assert Rates.of(found).accuracy > 0.9


@pytest.mark.parametrize(
    ("name", "looked_at_hz", "trial_s", "message"),
    [
        ("cca", TARGETS_HZ, 3, "needs no training"),
        ("band-power", TARGETS_HZ, 1, "whole 2-s window"),
        ("band-power", (9, 10), 3, "No trial at 6, 7.5, 12 Hz"),
        ("band-power", (6, 12) * 2, 3, "at 7.5 Hz"),
        ("band-power", TARGETS_HZ, 3, "too little EEG"),
        ("harmonic-cca", (6, 7.5) * 2, 3, "6 and 12 Hz"),
    ],
)
def test_too_little_gets_a_reason(name, looked_at_hz, trial_s, message):
    run = labelled_run(looked_at_hz, trial_s)
    with pytest.raises(InputError, match=message):
        cross_validated(Training([run], TARGETS_HZ, decoder_settings(name), CHANNELS))


def test_training_is_repeatable():
    runs, settings = [labelled_run(TARGETS_HZ * 2)], decoder_settings("band-power")
    np.testing.assert_equal(
        *(Training(runs, TARGETS_HZ, settings, CHANNELS).model() for _ in range(2))
    )
