"""Three classifiers' predictions from plain arrays. `bcid.study.train` fits them."""

from typing import Literal

import numpy as np

from bcid.common.arrays import Floats, NamedArrays
from bcid.decoders.parts.trained import Shapes

Classifier = Literal["mlp", "svm", "naive-bayes"]
POSITIVE_ARRAYS = ("scale", "variances", "gamma")


def hidden_units(n_features: int, n_targets: int) -> int:
    return (n_features + n_targets) // 2


def model_shapes(kind: Classifier, n_features: int, n_targets: int, model: NamedArrays) -> Shapes:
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
