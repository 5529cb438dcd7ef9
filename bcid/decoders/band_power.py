"""A classifier on the band powers at chosen harmonics (Çetin et al. 2020).

It predicts from plain arrays, which `bcid.study.train` fits.
"""

from typing import Literal

import numpy as np

from bcid.common.arrays import Floats, NamedArrays
from bcid.decoders.base import Setup, TrainedSettings, Verdict, Window
from bcid.decoders.parts.bandpass import BandPass
from bcid.decoders.parts.harmonics import Band, Harmonics, LinePower, lines_in_band, waves
from bcid.decoders.parts.trained import Shapes, TrainedDecoder

_OFFSETS_HZ = (-0.125, 0.0, 0.125)  # where a band is sampled
_FLOOR = 1e-12
Classifier = Literal["mlp", "svm", "naive-bayes"]
POSITIVE_ARRAYS = ("scale", "variances", "gamma")


def hidden_units(n_features: int, n_targets: int) -> int:
    return (n_features + n_targets) // 2


def _model_shapes(kind: Classifier, n_features: int, n_targets: int, model: NamedArrays) -> Shapes:
    shapes: Shapes = {"mean": (n_features,), "scale": (n_features,)}
    if kind == "naive-bayes":
        return shapes | {"means": (n_targets, n_features), "variances": (n_targets, n_features)}
    if kind == "mlp":
        width = hidden_units(n_features, n_targets)
        shapes |= {"hidden_weights": (n_features, width), "hidden_biases": (width,)}
    else:
        width = max(np.size(model.get("vectors", ())) // n_features, 1)
        shapes |= {"vectors": (width, n_features), "gamma": ()}
    return shapes | {"weights": (width, n_targets), "biases": (n_targets,)}


def class_scores(kind: Classifier, features: Floats, model: NamedArrays) -> Floats:
    """A probability for each target; from the SVM, its margin against the other targets."""
    inputs = (features - model["mean"]) / model["scale"]
    if kind == "svm":
        kernel = np.exp(-model["gamma"] * np.square(model["vectors"] - inputs).sum(axis=1))
        margins: Floats = kernel @ model["weights"] + model["biases"]
        return margins
    if kind == "mlp":
        logistic = (
            1 + np.tanh((inputs @ model["hidden_weights"] + model["hidden_biases"]) / 2)
        ) / 2
        logits = logistic @ model["weights"] + model["biases"]
    else:
        distances = np.square(inputs - model["means"]) / model["variances"]
        logits = -(distances + np.log(model["variances"])).sum(axis=1) / 2
    odds = np.exp(logits - logits.max())
    probabilities: Floats = odds / odds.sum()
    return probabilities


class BandPowerSettings(TrainedSettings):
    harmonics: Harmonics = (1.0, 2.0, 4.0)
    band_hz: Band = (3.0, 37.0)
    classifier: Classifier = "mlp"


class BandPowerDecoder(TrainedDecoder[Floats]):
    Settings = BandPowerSettings

    def __init__(self, setup: Setup, settings: BandPowerSettings) -> None:
        super().__init__(setup, settings)
        self.classifier = settings.classifier
        self._band_pass = BandPass(settings.band_hz, setup, self.window_samples)
        lines = lines_in_band(setup.frequencies_hz, settings.harmonics, self._band_pass)
        self.trained_with["lines_hz"] = lines
        bands = [[line + offset for offset in _OFFSETS_HZ] for found in lines for line in found]
        band_waves = waves(bands, setup.rate_hz, self.window_samples) / np.sqrt(self.window_samples)
        self._power = LinePower(self._band_pass.transform(band_waves))
        self._n_features = 2 * len(bands)

    def features(self, window: Window) -> Floats:
        """The logarithm of each band's total power, then its share of all the bands' power.

        Each channel is first scaled to unit power, and the channels are averaged, so a model
        outlives a change of unit and the loss of an electrode.
        """
        filtered = self._band_pass(window.eeg[window.usable])
        in_channel = np.square(filtered).sum(axis=1, keepdims=True) + _FLOOR
        total = (self._power(filtered) / in_channel).mean(axis=0) + _FLOOR
        return np.concatenate([np.log(total), total / total.sum()])

    def classify(self, features: Floats, model: NamedArrays) -> Verdict:
        return Verdict.highest(class_scores(self.classifier, features, model))

    def _shapes(self, model: NamedArrays) -> Shapes:
        n_targets = len(self.setup.frequencies_hz)
        return _model_shapes(self.classifier, self._n_features, n_targets, model)

    def _check_values(self, model: NamedArrays) -> None:
        for name in POSITIVE_ARRAYS:
            if name in model and (model[name] < _FLOOR).any():
                raise ValueError(f"its array '{name}' is not positive")
