"""Simulated subjects who look at known targets."""

import numpy as np

from bcid.recording.model import Annotation, Recording
from tests.support import synthetic_eeg

CHANNELS = ("O1", "O2", "Oz", "POz")
RATE_HZ = 128


def cued(order=(13, 17, 21, None) * 3, trial_s=4, amplitude=1.0, seed=0):
    parts = [
        synthetic_eeg(hz, trial_s, RATE_HZ, amplitude=amplitude, seed=1000 * seed + index)
        for index, hz in enumerate(order)
    ]
    events = tuple(
        Annotation(index * trial_s, trial_s, f"{hz} Hz" if hz else "rest")
        for index, hz in enumerate(order)
    )
    return Recording(20 * np.hstack(parts), RATE_HZ, CHANNELS, events)
