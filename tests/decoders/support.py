"""Windows, labelled runs and models made of synthetic EEG."""

import numpy as np

from bcid.decoders.base import Setup, Window
from bcid.decoders.registry import build_decoder, decoder_settings
from bcid.recording.model import Recording, Trial
from bcid.study.train.training import Training
from benchmarks.datasets import Run
from tests.support import synthetic_eeg


def window(eeg):
    return Window(eeg, np.ones(len(eeg), bool), False, eeg.shape[1])


def decoder_for(name, targets_hz, rate_hz=256, n_channels=4, **options):
    setup = Setup(rate_hz, tuple(targets_hz), n_channels)
    return build_decoder(setup, decoder_settings(name, **options))


def labelled_run(looked_at_hz, trial_s=3, seed=0, rate_hz=256, **options):
    """One trial for each of `looked_at_hz`, with None for rest. Channels are named by position."""
    parts = [
        synthetic_eeg(frequency_hz, trial_s, rate_hz, seed=1000 * (seed + 1) + n, **options)
        for n, frequency_hz in enumerate(looked_at_hz)
    ]
    names = tuple(f"E{n + 1}" for n in range(len(parts[0])))
    trials = tuple(Trial(n * trial_s, (n + 1) * trial_s, f) for n, f in enumerate(looked_at_hz))
    return Run("s01", Recording(np.hstack(parts), rate_hz, names), trials)


def synthetic_model(setup, settings, repeats=3, trial_s=3):
    """What `bcid train` would give for this set-up."""
    targets_hz = setup.frequencies_hz
    run = labelled_run(
        targets_hz * repeats, trial_s, rate_hz=setup.rate_hz, n_channels=setup.n_channels
    )
    channels = run.recording.channels
    return Training([run], targets_hz, settings, channels, mains_hz=setup.mains_hz).model()
