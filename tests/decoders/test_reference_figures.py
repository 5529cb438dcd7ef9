"""On real EEG, no more than 3 points below scikit-learn's FastICA and MetaBCI's SCCA and FBSCCA."""

import math
from dataclasses import replace
from statistics import mean

import pytest

from bcid.decoders.registry import decoder_settings
from bcid.study.scoring import GRID_S
from benchmarks.datasets import SETS
from benchmarks.papers_data import Cohort, percent, untrained_hits

REFERENCE = {
    "exoskeleton-4": {"ica": 66.1, "cca": 67.5, "fbcca": 79.7},
    "exoskeleton-8": {"ica": 69.1, "cca": 71.7, "fbcca": 83.2},
    "exoskeleton-decoy": {"ica": 43.4, "cca": 47.2, "fbcca": 69.1},
    "gtec": {"ica": 74.6, "cca": 76.2, "fbcca": 81.2},
    "kolodziej": {"ica": 73.7, "cca": 79.7, "fbcca": 71.0},
}


@pytest.mark.parametrize("set_name", REFERENCE)
def test_accuracy(shared_data, set_name):
    labelled = SETS[set_name]

    def scored_windows(run):
        for trial in run.trials:
            for after_s in labelled.window_ends_s:
                end_s = math.ceil((trial.start_s + after_s) / GRID_S - 0.5) * GRID_S
                yield replace(trial, start_s=end_s - 2, end_s=end_s)

    runs = [replace(run, trials=tuple(scored_windows(run))) for run in labelled.runs(shared_data)]
    cohort = Cohort(runs, labelled.frequencies_hz, labelled.channels)
    for name, reference in REFERENCE[set_name].items():
        assert mean(percent(untrained_hits(cohort, decoder_settings(name)))) >= reference - 3, name
