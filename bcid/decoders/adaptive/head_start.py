"""A starting state for the `adaptive` decoder, from gazes at known frequencies."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bcid.common.arrays import Floats, NamedArrays
from bcid.decoders.adaptive import learned
from bcid.decoders.adaptive.listener import Listener
from bcid.decoders.adaptive.responses import HARMONICS, kinship
from bcid.decoders.base import DecoderSettings, Setup


def head_start(
    setup: Setup, settings: DecoderSettings, trials: Sequence[tuple[float, Floats]]
) -> NamedArrays:
    """A state for `restore`. No setting changes it.

    Each trial is a frequency in Hz, which need be no target, and the EEG (channels, samples) of
    a gaze at it, referenced as for driving. Flat and non-finite channels are left out.
    """
    student = Listener(setup)
    targets_hz = np.array(setup.frequencies_hz, float)
    responses = student.responses
    for frequency_hz, eeg in trials:
        if eeg.ndim != 2 or len(eeg) != setup.n_channels:
            raise ValueError(f"A trial is {eeg.shape}, not ({setup.n_channels}, samples).")
        if not 0 < frequency_hz < setup.rate_hz / 2:
            raise ValueError(f"EEG at {setup.rate_hz:g} Hz cannot show {frequency_hz:g} Hz.")
        heard = _hear(replace(setup, frequencies_hz=(frequency_hz,)), eeg)
        # Each harmonic teaches its like, the more so the nearer the target is to the trial.
        nearness = kinship(targets_hz, np.array([frequency_hz])) ** 4
        shares = np.kron(nearness, np.eye(HARMONICS))
        responses.sums += np.tensordot(shares, heard.responses.sums, 1)
        responses.counts += shares @ heard.responses.counts
        student.tuning.evidence += heard.tuning.evidence / len(targets_hz)
    return learned.state_of(student)


def _hear(setup: Setup, eeg: Floats) -> Listener:
    listener = Listener(setup)
    usable = np.isfinite(eeg).all(axis=1) & (eeg != eeg[:, :1]).any(axis=1)
    if usable.any() and eeg.shape[1] >= setup.rate_hz:
        listener.restart(usable)
        never = np.zeros(eeg.shape[1], bool)
        for _ in listener.hear(eeg[usable].astype(float), mended=never, dark=never):
            listener.learn(np.ones(1))
    return listener
