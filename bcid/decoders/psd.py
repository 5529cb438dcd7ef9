"""Power at each target and its second harmonic (Rejer and Cieszyński 2018, without ICA)."""

import numpy as np

from bcid.arrays import Floats
from bcid.decoders.base import Decoder, DecoderSettings, Setup, Verdict, Window
from bcid.decoders.dsp import ZeroPhaseBandPass, centred, sinusoids

BAND_HZ = (3.0, 37.0)


class HarmonicPower:
    """PSD(F) + PSD(2F) at any frequencies, on an FFT bin or not."""

    def __init__(self, frequencies_hz: Floats, rate_hz: float, n_samples: int) -> None:
        lines_hz = np.outer(frequencies_hz, [1, 2]).ravel()
        waves = sinusoids(lines_hz, rate_hz, n_samples)
        waves[lines_hz >= rate_hz / 2] = 0
        self._waves = waves.reshape(-1, n_samples).T / np.sqrt(n_samples)

    def __call__(self, signals: Floats) -> Floats:
        """(signals, samples) to (signals, frequencies)."""
        parts = np.square(signals @ self._waves)
        power: Floats = parts.reshape(len(signals), self._waves.shape[1] // 4, 4).sum(axis=2)
        return power


class PsdDecoder(Decoder):
    """A target's score is its highest power in any channel."""

    def __init__(self, setup: Setup, settings: DecoderSettings) -> None:
        super().__init__(setup, settings)
        # The paper's band would hide a target outside it, so it widens to hold them all.
        low_hz = min(BAND_HZ[0], 0.75 * min(setup.frequencies_hz))
        high_hz = max(BAND_HZ[1], max(setup.frequencies_hz) + 2)
        self._band_pass = ZeroPhaseBandPass(low_hz, high_hz, setup.rate_hz)
        self._power = HarmonicPower(
            np.array(setup.frequencies_hz), setup.rate_hz, self.window_samples
        )

    def decide(self, window: Window) -> Verdict:
        filtered = self._band_pass(centred(window.eeg[window.usable]))
        return Verdict.highest(self._power(self._signals(filtered)).max(axis=0, initial=0))

    def _signals(self, filtered: Floats) -> Floats:
        return centred(filtered)
