"""Power spectral density analysis, the baseline of Purushothaman et al. 2018."""

import numpy as np

from bcid.decoders.base import Decoder, Setup, Verdict, Window
from bcid.decoders.parts.bandpass import BandPass
from bcid.decoders.parts.harmonics import HarmonicSettings, LinePower, lines_in_band, waves


class PsdaDecoder(Decoder):
    """A target's score is the share of the band's power, in all channels, at its harmonics."""

    Settings = HarmonicSettings

    def __init__(self, setup: Setup, settings: HarmonicSettings) -> None:
        super().__init__(setup, settings)
        n_samples = self.window_samples
        self._band_pass = BandPass(settings.band_hz, setup, n_samples)
        lines = lines_in_band(setup.frequencies_hz, settings.harmonics, self._band_pass)
        unit_waves = waves(lines, setup.rate_hz, n_samples) * np.sqrt(2 / n_samples)
        self._power = LinePower(self._band_pass.transform(unit_waves))

    def decide(self, window: Window) -> Verdict:
        filtered = self._band_pass(window.eeg[window.usable])
        total = np.vdot(filtered, filtered) or 1.0
        return Verdict.highest(self._power(filtered).sum(axis=0) / total)
