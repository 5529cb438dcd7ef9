"""An example decoder: the power at each target, against the power beside it."""

import numpy as np
from pydantic import Field

from bcid.decoders.base import Decoder, DecoderSettings, Setup, Verdict, Window


class SnrSettings(DecoderSettings):
    step_s: float = Field(0.5, ge=0.05, le=30)
    threshold: float = Field(3.0, ge=0)  # the ratio that a command needs


class SnrDecoder(Decoder):
    Settings = SnrSettings
    can_idle = True

    def __init__(self, setup: Setup, settings: SnrSettings) -> None:
        super().__init__(setup, settings)
        self.threshold = settings.threshold
        # Each target, and then three frequencies to either side of it.
        offsets_hz = np.array([0, -4, -3, -2, 2, 3, 4]) / self.window_s
        probes_hz = np.add.outer(setup.frequencies_hz, offsets_hz)
        times_s = np.arange(self.window_samples) / setup.rate_hz
        self.waves = np.exp(-2j * np.pi * probes_hz[..., None] * times_s) * np.hanning(len(times_s))

    def decide(self, window: Window) -> Verdict:
        eeg = window.eeg[window.usable]  # (channels, samples)
        eeg = eeg - eeg.mean(axis=1, keepdims=True)
        power = (np.abs(self.waves @ eeg.T) ** 2).mean(axis=2)  # (targets, 7)
        scores = power[:, 0] / (power[:, 1:].mean(axis=1) + 1e-30)
        best = int(scores.argmax())
        return Verdict(scores, best if scores[best] > self.threshold else None)
