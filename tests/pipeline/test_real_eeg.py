from dataclasses import replace

import numpy as np
import pytest

from bcid.decoders.registry import decoder_settings
from bcid.recording.model import Recording
from bcid.recording.read import read_recording
from bcid.study.scoring import GRID_S, decode
from benchmarks.datasets import SETS
from benchmarks.loss import score


@pytest.mark.parametrize("name", ["exoskeleton-4", "gtec", "kolodziej", "nakanishi"])
def test_the_guards_refuse_under_one_per_cent_of_each_labelled_run(shared_data, name):
    labelled = SETS[name]
    settings = decoder_settings("psd", step_s=4 * GRID_S)
    for run in labelled.runs(shared_data):
        decisions = labelled.decode(run, settings)
        assert sum(decision.best is None for decision in decisions) < 0.01 * len(decisions)


def test_a_receiver_that_holds_its_last_value_through_losses_is_mended(shared_data):
    """Real EEG, with a simulated loss of 0.2 s in every 1.5 s."""
    labelled, settings = SETS["gtec"], decoder_settings("cca", step_s=1)
    run = labelled.runs(shared_data)[0]
    held = run.recording.eeg.copy()
    for start in range(600, held.shape[1], 384):
        held[:, start : start + 51] = held[:, start - 1 : start]
    spoilt = replace(run, recording=replace(run.recording, eeg=held))
    assert all(d.best for d in labelled.decode(spoilt, settings) if d.t < run.trials[-1].end_s)


def test_a_cap_that_comes_off_is_noticed_though_the_mains_was_strong_before(shared_data):
    ganglion = read_recording(shared_data / "formats/ganglion/worn-with-strong-mains.csv")
    worn = ganglion.eeg[:, 600:2600]
    hum = np.sin(2 * np.pi * 50 / 200 * np.arange(800))
    noise = np.random.default_rng(0).normal(size=(len(worn), 800))
    off = worn.mean(axis=1, keepdims=True) + np.diff(worn).std() * (hum + noise / 30)
    recording = Recording(np.hstack([worn, off]), 200, ganglion.channels)
    decisions = decode(
        recording, (7, 13), decoder_settings("psd", step_s=GRID_S), ganglion.channels
    )
    assert all(d.best for d in decisions if d.t <= 10)
    assert not any(d.best for d in decisions if d.t >= 10.75)


def test_a_worn_ganglion_with_strong_mains_decodes(shared_data):
    recording = read_recording(shared_data / "formats/ganglion/worn-with-strong-mains.csv")
    settings = decoder_settings("cca", step_s=GRID_S)
    decisions = decode(recording, (12, 15, 30), settings, recording.channels)
    best = [decision.best for decision in decisions if 3 <= decision.t <= 22]
    assert None not in best and best.count("15 Hz") > 0.8 * len(best)


def test_slight_loss_refuses_no_window(shared_data):
    labelled = SETS["exoskeleton-4"]
    runs = labelled.runs(shared_data)[6:7]
    clean, _ = score(labelled, runs, "cca", "clean")
    for loss in ("1%x12", "zeros"):
        rates, refused = score(labelled, runs, "cca", loss)
        assert refused == 0 and rates.right > 0.8 * clean.right  # of 24 windows


def test_dry_electrodes_far_apart_do_not_pass_for_a_cap_that_is_off(shared_data):
    recording = read_recording(shared_data / "formats" / "muse" / "ssvep.csv")
    settings = decoder_settings("psd", step_s=GRID_S)
    worn = recording.eeg
    hum = np.sin(2 * np.pi * 60 / recording.rate_hz * np.arange(1024))
    noise = np.random.default_rng(0).normal(size=(len(worn), 1024))
    off = worn.mean(axis=1, keepdims=True) + 10 * worn.std() * (hum + noise / 30)
    taken_off = Recording(np.hstack([worn, off]), recording.rate_hz, recording.channels)
    decisions = decode(taken_off, (20, 30), settings, recording.channels)
    decoded_s = [decision.t for decision in decisions if decision.best]
    assert decoded_s[:473] == list(np.arange(2, 120.1, GRID_S))
    assert decoded_s[-1] < 121 < decisions[-1].t  # so the guard was awake
