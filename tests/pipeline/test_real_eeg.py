import pytest

from bcid.decoders.registry import decoder_settings
from bcid.recording.read import read_recording
from bcid.study.scoring import GRID_S, decode
from benchmarks.datasets import SETS


@pytest.mark.parametrize("name", ["exoskeleton-4", "gtec", "kolodziej"])
def test_the_guards_refuse_under_one_per_cent_of_each_labelled_run(shared_data, name):
    labelled = SETS[name]
    settings = decoder_settings("psd", step_s=4 * GRID_S)
    for run in labelled.runs(shared_data):
        decisions = decode(run.recording, labelled.frequencies_hz, settings, labelled.channels)
        assert sum(decision.best is None for decision in decisions) < 0.01 * len(decisions)


def test_dry_electrodes_far_apart_do_not_pass_for_a_cap_that_is_off(shared_data):
    recording = read_recording(shared_data / "formats" / "muse" / "ssvep.csv")
    settings = decoder_settings("psd", step_s=GRID_S)
    decisions = decode(recording, (20, 30), settings, recording.channels)
    assert all(decision.best for decision in decisions)
