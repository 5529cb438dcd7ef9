"""CCA that tells a target from its double (the "adaptive CCA" of Sadeghi and Maleki 2019)."""

from collections.abc import Sequence

import numpy as np

from bcid.common.arrays import Floats, NamedArrays
from bcid.decoders.base import Setup, TrainedSettings, Verdict, Window
from bcid.decoders.parts.bandpass import BandPass
from bcid.decoders.parts.correlations import CanonicalCorrelations
from bcid.decoders.parts.harmonics import Band, Step
from bcid.decoders.parts.trained import Shapes, TrainedDecoder

_SAME_HZ = 0.05  # so that 13.33 is the double of 6.67


class HarmonicCcaSettings(TrainedSettings):
    step_s: Step = 1.0
    band_hz: Band = (1.0, 40.0)


def doubles(targets_hz: Sequence[float]) -> dict[int, int]:
    """For each target whose double is also a target, that other target."""
    return {
        low: high
        for low, low_hz in enumerate(targets_hz)
        for high, high_hz in enumerate(targets_hz)
        if high != low and abs(high_hz - 2 * low_hz) <= _SAME_HZ
    }


class HarmonicCcaDecoder(TrainedDecoder[Floats]):
    """The scores are the correlations, with those of f and 2f exchanged where 2f is chosen."""

    Settings = HarmonicCcaSettings

    def __init__(self, setup: Setup, settings: HarmonicCcaSettings) -> None:
        super().__init__(setup, settings)
        targets_hz = setup.frequencies_hz
        self.doubles = doubles(targets_hz)
        self._band_pass = BandPass(settings.band_hz, setup, self.window_samples)
        lines = [[f, 2 * f] if i in self.doubles else [f] for i, f in enumerate(targets_hz)]
        self._correlations = CanonicalCorrelations(lines, self._band_pass)

    def features(self, window: Window) -> Floats:
        return self._correlations(self._band_pass(window.eeg[window.usable]))

    def classify(self, features: Floats, model: NamedArrays) -> Verdict:
        scores = features.copy()
        winner = int(np.argmax(scores))
        double = self.doubles.get(winner)
        if double is not None and scores[winner] - scores[double] <= model["threshold"]:
            scores[[winner, double]] = scores[[double, winner]]
        return Verdict.highest(scores)

    def _shapes(self, model: NamedArrays) -> Shapes:
        return {"threshold": ()}

    def _check_values(self, model: NamedArrays) -> None:
        if not 0 <= model["threshold"] <= 1:
            raise ValueError("its threshold is not between 0 and 1")
