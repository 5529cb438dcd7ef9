from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.multiclass import OneVsRestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC

from bcid.decoders.band_power import class_scores
from bcid.decoders.registry import decoder_settings
from bcid.study.scoring import Rates
from bcid.study.train import classifiers, threshold
from bcid.study.train.training import Training
from benchmarks.papers_data import cross_validated
from tests.decoders.support import decoder_for, labelled_run, window

UNSCALED = {"mean": 0.0, "scale": 1.0}


def clusters(n_targets):
    labels = np.arange(60) % n_targets
    return np.random.default_rng(0).normal(size=(60, 5)) + np.eye(5)[labels], labels


def predictions(kind, model, inputs):
    return np.array([class_scores(kind, row, model | UNSCALED) for row in inputs])


@pytest.mark.parametrize("n_targets", [2, 4])
def test_plain_arrays_predict_as_scikit_learn_does(n_targets, monkeypatch):
    inputs, labels = clusters(n_targets)
    expected = GaussianNB().fit(inputs, labels).predict_proba(inputs)
    found = predictions("naive-bayes", classifiers.naive_bayes(inputs, labels), inputs)
    assert found == pytest.approx(expected)

    machines = OneVsRestClassifier(SVC(C=10, gamma=0.2)).fit(inputs, labels)
    expected = machines.decision_function(inputs).reshape(60, -1)
    found = predictions("svm", classifiers.svm(inputs, labels, 10, 0.2), inputs)
    assert found[:, -expected.shape[1] :] == pytest.approx(expected)

    network = MLPClassifier()
    monkeypatch.setattr(
        classifiers, "MLPClassifier", lambda h, **o: network.set_params(hidden_layer_sizes=h, **o)
    )
    found = predictions("mlp", classifiers.mlp(inputs, labels), inputs)
    assert found == pytest.approx(network.predict_proba(inputs))


def test_the_threshold_is_a_mean_weighted_by_inverse_deviations():
    at_single = [(0, [0.6, 0.6 - difference, 0]) for difference in (0.2, 0.3, 0.4)]
    at_double = [(1, [0.6, 0.6 - difference, 0]) for difference in (0.025, 0.05, 0.075)]
    ignored = [(2, [0.6, 0.1, 0.5]), (0, [0.3, 0.1, 0.5])]
    examples = [SimpleNamespace(target=t, features=r) for t, r in at_single + at_double + ignored]
    model = threshold.fit(decoder_for("harmonic-cca", (6, 12, 7)), examples)
    assert model["threshold"] == pytest.approx(0.1)  # two deviations from either mean


def test_harmonic_cca_finds_the_double_that_plain_cca_misses():
    run = labelled_run((6, 12) * 4, 2, n_channels=1)
    plain = decoder_for("cca", (6, 12), n_channels=1, harmonics=[1, 2], band_hz=[1, 20])
    assert {plain.decide(window(eeg)).choice for eeg in np.hsplit(run.recording.eeg, 8)} == {0}
    found = cross_validated(Training([run], (6, 12), decoder_settings("harmonic-cca"), [1]))
    assert Rates.of(found).accuracy == 1


def test_the_search_finds_that_smoothing_helps_against_fast_interference():
    run = labelled_run((5, 6, 7, 8) * 2, 3, n_channels=1)
    run.recording.eeg[:] += 2 * np.sin(2 * np.pi * 28 * np.arange(24 * 256) / 256)  # 4 × 7 Hz
    training = Training([run], (5, 6, 7, 8), decoder_settings("phase-cca", average_order=9), [1])

    def accuracy(model):
        return Rates.of([training.outcome(e, model) for e in training.examples]).accuracy

    assert accuracy(training.model()) > accuracy({"a": 0.0, "b": 0.0}) + 0.1
