import pytest

from bcid.analysis.scoring import GRID_S, decode
from bcid.decoders.registry import decoder_settings
from benchmarks.datasets import SETS


@pytest.mark.parametrize("name", ["exoskeleton-4", "gtec", "kolodziej"])
def test_the_guards_refuse_under_one_per_cent_of_each_labelled_run(shared_data, name):
    labelled = SETS[name]
    settings = decoder_settings("psd", step_s=4 * GRID_S)
    for run in labelled.runs(shared_data):
        decisions = decode(run.recording, labelled.frequencies_hz, settings, labelled.channels)
        assert sum(decision.best is None for decision in decisions) < 0.01 * len(decisions)
