"""Power at each target and its second harmonic (Rejer and Cieszyński 2018, without ICA)."""

import math

from bcid.common.arrays import Floats
from bcid.decoders.base import Decoder, DecoderSettings, Setup, Verdict, Window
from bcid.decoders.parts.bandpass import BandPass, InverseCosineTransform, holding
from bcid.decoders.parts.harmonics import LinePower, waves
from bcid.decoders.parts.signals import centred

BAND_HZ = (3.0, 37.0)


class PsdDecoder(Decoder):
    """A target's score is its highest PSD(F) + PSD(2F) in any channel."""

    def __init__(self, setup: Setup, settings: DecoderSettings) -> None:
        super().__init__(setup, settings)
        targets_hz = setup.frequencies_hz
        band_hz = holding(BAND_HZ, (0.75 * min(targets_hz), max(targets_hz) + 2))
        self._band_pass = BandPass(band_hz, setup, self.window_samples, margin=0)
        # The filtered window is rebuilt with half again the samples that its band needs, whatever
        # the stream's rate, rounded up to a length that suits the FFT.
        needed = self._band_pass.n_coefficients
        n_samples = min(16 * math.ceil(1.5 * needed / 16), self.window_samples)
        rate_hz = setup.rate_hz * n_samples / self.window_samples
        self._in_time = InverseCosineTransform(n_samples, needed)
        lines = [[line for line in (f, 2 * f) if line < rate_hz / 2] for f in targets_hz]
        self._power = LinePower(waves(lines, rate_hz, n_samples) / n_samples)

    def decide(self, window: Window) -> Verdict:
        filtered = self._in_time(self._band_pass(window.eeg[window.usable]))
        return Verdict.highest(self._power(self._signals(filtered)).max(axis=0, initial=0))

    def _signals(self, filtered: Floats) -> Floats:
        return centred(filtered)
