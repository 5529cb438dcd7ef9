"""Fits `band-power` with scikit-learn, and keeps only plain arrays (Çetin et al. 2020)."""

import warnings
from collections.abc import Sequence
from itertools import product

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.naive_bayes import GaussianNB
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC

from bcid.common.arrays import Floats, Ints, NamedArrays
from bcid.decoders.band_power import BandPowerDecoder, hidden_units
from bcid.errors import InputError
from bcid.study.train.examples import Example
from bcid.study.train.folds import splits

_SVM_GRID = tuple(product((1.0, 10.0, 0.1), (1.0, 0.1)))  # C, and gamma × features; ties go first
_GRID_FOLDS = 3


def fit(decoder: BandPowerDecoder, examples: Sequence[Example]) -> NamedArrays:
    targets_hz = decoder.setup.frequencies_hz
    if missing := [f for n, f in enumerate(targets_hz) if n not in {e.target for e in examples}]:
        raise InputError(
            f"Too little usable EEG at {', '.join(f'{f:g}' for f in missing)} Hz is left to learn "
            "from.",
            "Record at least two trials of each target, or one of 30 s.",
        )
    if decoder.classifier == "svm":
        return _fit_svm(decoder, examples)
    scaling, inputs, labels = _scaled(examples)
    return scaling | (mlp if decoder.classifier == "mlp" else naive_bayes)(inputs, labels)


def _scaled(examples: Sequence[Example]) -> tuple[NamedArrays, Floats, Ints]:
    features = np.array([example.features for example in examples])
    mean, scale = features.mean(axis=0), np.maximum(features.std(axis=0), 1e-6)
    labels = np.array([example.target for example in examples])
    return {"mean": mean, "scale": scale}, (features - mean) / scale, labels


def naive_bayes(inputs: Floats, labels: Ints) -> NamedArrays:
    """With equal priors: how often a target was recorded says nothing of how often it is wanted."""
    fitted = GaussianNB().fit(inputs, labels)
    return {"means": fitted.theta_, "variances": np.maximum(fitted.var_, 1e-3)}


def mlp(inputs: Floats, labels: Ints) -> NamedArrays:
    """The paper's network: one hidden layer, a learning rate of 0.3, and 40 passes."""
    network = MLPClassifier(
        (hidden_units(inputs.shape[1], labels.max() + 1),),
        activation="logistic",
        solver="sgd",
        learning_rate_init=0.3,
        momentum=0.2,
        batch_size=min(max(len(labels) // 16, 1), 16),  # smaller for a short recording
        max_iter=40,
        n_iter_no_change=40,
        random_state=0,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        network.fit(inputs, labels)
    (hidden_weights, weights), (hidden_biases, biases) = network.coefs_, network.intercepts_
    if len(biases) == 1:  # two targets share one logistic output
        weights, biases = weights * [0, 1], biases * [0, 1]
    return {
        "hidden_weights": hidden_weights,
        "hidden_biases": hidden_biases,
        "weights": weights,
        "biases": biases,
    }


def svm(inputs: Floats, labels: Ints, cost: float, gamma: float) -> NamedArrays:
    """One machine with a radial kernel for each target, against the rest."""
    machines = [SVC(C=cost, gamma=gamma).fit(inputs, labels == n) for n in range(labels.max() + 1)]
    weights = np.zeros((len(inputs), len(machines)))
    for column, machine in zip(weights.T, machines, strict=True):
        column[machine.support_] = machine.dual_coef_[0]
    used = weights.any(axis=1)
    return {
        "vectors": inputs[used],
        "gamma": np.array(gamma),
        "weights": weights[used],
        "biases": np.array([machine.intercept_[0] for machine in machines]),
    }


def _fit_svm(decoder: BandPowerDecoder, examples: Sequence[Example]) -> NamedArrays:
    def model(part: Sequence[Example], point: tuple[float, float]) -> NamedArrays:
        scaling, inputs, labels = _scaled(part)
        return scaling | svm(inputs, labels, point[0], point[1] / inputs.shape[1])

    folds = [
        (fitted, tested)
        for fitted, tested in splits(examples, _GRID_FOLDS, scoring=False)
        if len({example.target for example in fitted}) == len(decoder.setup.frequencies_hz)
    ]

    def hits(point: tuple[float, float]) -> int:
        trials = ((model(fitted, point), tested) for fitted, tested in folds)
        return sum(
            decoder.classify(e.features, m).choice == e.target for m, es in trials for e in es
        )

    return model(examples, max(_SVM_GRID, key=hits))
