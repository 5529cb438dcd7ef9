"""The benchmarks' loaders and measures, on which every figure from real EEG rests."""

import numpy as np
import pytest

from bcid.decoders.registry import decoder_settings
from bcid.pipeline.pipeline import Decision
from bcid.ports import IDLE
from bcid.recording.model import Trial
from benchmarks.adaptive import Obedience
from benchmarks.datasets import SETS
from benchmarks.free_running import LockedTrial, joined
from benchmarks.papers_data import labelled_set, percent, untrained_hits


def test_joined_trials_have_the_phase_of_lights_that_ran_freely():
    lights = [(9.25, 0), (13.75, 0.25), (9.25, 0.5), (8, 0.75), (13.75, 0.25)]
    locked = [
        LockedTrial(np.exp(2j * np.pi * (phase + hz * np.arange(531)[None] / 250)), hz, 1.2, phase)
        for hz, phase in lights
    ]
    eeg, trials = joined(locked, 250)
    assert [trial.frequency_hz for trial in trials] == [hz for hz, _ in lights]
    for trial in trials:
        samples = np.arange(round(trial.start_s * 250), round(trial.end_s * 250))
        free = np.exp(2j * np.pi * trial.frequency_hz * samples / 250)
        assert np.abs(np.angle(eeg[0, samples] / free)).max() < 0.03 * 2 * np.pi
        assert 1.2 - 2 / trial.frequency_hz <= trial.end_s - trial.start_s < 1.2001


def test_obedience_counts_late_commands_and_times_only_those_that_stood_at_the_end():
    spells_s = [(2, 6.5), (11, 12), (25.25, 26), (35.5, 37)]
    decisions = [
        Decision(t, 0, None, "10 Hz" if any(a <= t < b for a, b in spells_s) else IDLE, {})
        for t in np.arange(0, 40, 0.25).tolist()
    ]
    trials = [Trial(start_s, start_s + 5, 10) for start_s in (0, 10, 20, 30)]
    assert Obedience.of(decisions, trials) == Obedience(0.75, [1.5])


@pytest.mark.parametrize(
    ("name", "n_subjects", "n_trials", "window_s"),
    [
        ("epoc", 5, 613, 4),
        ("nakanishi", 5, 240, 3),
        ("openvep-4", 1, 80, 1),
        ("openvep-8", 2, 640, 1),
    ],
)
def test_a_set_is_whole_and_its_labels_fit_its_eeg(
    shared_data, name, n_subjects, n_trials, window_s
):
    cohort = labelled_set(shared_data, name)
    trials = [trial for run in cohort.runs for trial in run.trials]
    assert (len({run.subject for run in cohort.runs}), len(trials)) == (n_subjects, n_trials)
    assert {trial.frequency_hz for trial in trials} == set(SETS[name].frequencies_hz)
    hits = untrained_hits(cohort, decoder_settings("fbcca", window_s=window_s))
    assert np.mean(percent(hits)) > 1.5 * 100 / len(cohort.frequencies_hz)
