"""Filter-bank CCA (Chen et al. 2015), with each band starting one harmonic higher."""

import numpy as np
from pydantic import Field

from bcid.decoders.base import Decoder, DecoderSettings, Setup, Verdict, Window
from bcid.decoders.parts.bandpass import BandPass, holding
from bcid.decoders.parts.correlations import CanonicalCorrelations
from bcid.decoders.parts.harmonics import Harmonics, Step, lines_in_band

_TOP_HZ = 88.0
_WIDEST_SPACING_HZ = 8.0
_SKIRT_HZ = 2.0  # below each band


class FbccaSettings(DecoderSettings):
    step_s: Step = 1.0
    harmonics: Harmonics = (1.0, 2.0, 3.0, 4.0, 5.0)
    bands: int = Field(5, ge=1, le=10)


class FbccaDecoder(Decoder):
    """A target's score is a weighted mean of its squared correlations in the bands."""

    Settings = FbccaSettings

    def __init__(self, setup: Setup, settings: FbccaSettings) -> None:
        super().__init__(setup, settings)
        lowest_hz = min(setup.frequencies_hz)
        spacing_hz = min(max(lowest_hz - 1, 0.75 * lowest_hz), _WIDEST_SPACING_HZ)
        band_hz = holding((spacing_hz / 2, _TOP_HZ), [max(setup.frequencies_hz) + _SKIRT_HZ])
        self._band_pass = BandPass(band_hz, setup, self.window_samples, margin=0)
        lines = lines_in_band(setup.frequencies_hz, settings.harmonics, self._band_pass)
        self._correlations = CanonicalCorrelations(lines, self._band_pass)
        numbers = np.arange(1, settings.bands + 1)
        # A band that starts above all of one target's lines could only count against that target.
        numbers = numbers[(numbers == 1) | (numbers * spacing_hz < min(map(max, lines)))]
        above_hz = self._band_pass.frequencies_hz - spacing_hz * numbers[:, np.newaxis]
        self._gains = np.clip(1 + above_hz / _SKIRT_HZ, 0, 1)
        weights = numbers**-1.25 + 0.25
        self._weights = weights / weights.sum()

    def decide(self, window: Window) -> Verdict:
        filtered = self._band_pass(window.eeg[window.usable])
        in_bands = [self._correlations(filtered * gain) for gain in self._gains]
        return Verdict.highest(self._weights @ np.square(in_bands))
