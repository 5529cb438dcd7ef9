"""Canonical correlation analysis (Purushothaman et al. 2018, section 2.4.1)."""

from bcid.decoders.base import Decoder, Setup, Verdict, Window
from bcid.decoders.parts.bandpass import BandPass
from bcid.decoders.parts.correlations import CanonicalCorrelations
from bcid.decoders.parts.harmonics import HarmonicSettings, lines_in_band


class CcaDecoder(Decoder):
    """A target's score is its highest canonical correlation."""

    Settings = HarmonicSettings

    def __init__(self, setup: Setup, settings: HarmonicSettings) -> None:
        super().__init__(setup, settings)
        self._band_pass = BandPass(settings.band_hz, setup, self.window_samples)
        lines = lines_in_band(setup.frequencies_hz, settings.harmonics, self._band_pass)
        self._correlations = CanonicalCorrelations(lines, self._band_pass)

    def decide(self, window: Window) -> Verdict:
        return Verdict.highest(self._correlations(self._band_pass(window.eeg[window.usable])))
