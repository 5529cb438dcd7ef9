"""MNE's objects, and the scikit-learn classifier."""

import pickle

import mne
import numpy as np
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score

import bcid
from tests.study.cohort import CHANNELS, RATE_HZ, cued

ORDER = (13, 9.5, 21) * 6


@pytest.fixture(scope="module")
def raw():
    recording = cued((*ORDER, None))
    info = mne.create_info([*CHANNELS, "EOG"], RATE_HZ, ["eeg"] * 4 + ["eog"])
    signals = np.vstack([recording.eeg, recording.eeg[:1, ::-1]]) * 1e-6
    raw = mne.io.RawArray(signals, info, first_samp=1000, verbose="error")
    names = [f"{hz:g}" for hz in ORDER]
    return raw.set_annotations(mne.Annotations(4 * np.arange(len(ORDER)), 4, names))


@pytest.fixture(scope="module")
def epochs(raw):
    """As MNE cuts them, they hold one sample more than 3 s."""
    events, names = mne.events_from_annotations(raw, verbose="error")
    return mne.Epochs(raw, events, names, 0.5, 3.5, baseline=None, preload=True, verbose="error")


def test_a_raw_decodes_as_its_samples_do(raw):
    decoder = bcid.Decoder("cca", [9.5, 13, 21])
    plain = bcid.Recording(raw.get_data("eeg"), RATE_HZ, CHANNELS)
    assert decoder.decode(raw) == decoder.decode(plain)
    score = decoder.score(raw)
    assert (score.accuracy, score.trials) == (1, 18)
    assert bcid.find_trials(raw, {"9.5": 9.5})[0] == bcid.Trial(4, 8, 9.5)


@pytest.mark.parametrize("name", ["cca", "adaptive"])
def test_epochs_get_one_decision_each(epochs, name):
    decoder = bcid.Decoder(name, [9.5, 13, 21], window_s=3)
    assert [d.best for d in decoder.decode(epochs)] == [f"{hz} Hz" for hz in ORDER]
    assert [d.best for d in decoder.decode(epochs[0])] == ["13 Hz"]
    assert decoder.score(epochs).accuracy == 1
    with pytest.raises(bcid.InputError, match="shorter than the window"):
        bcid.Decoder(name, [9.5, 13], window_s=4).decode(epochs)


def test_a_bad_channel_is_not_heard(epochs):
    spoilt = epochs.copy()
    spoilt.apply_function(lambda x: 1e-3 * np.sin(2 * np.pi * 21 * spoilt.times), picks="O1")
    spoilt.info["bads"] = ["O1"]
    assert bcid.Decoder("psd", [9.5, 13, 21]).score(spoilt).accuracy == 1
    codes = spoilt.events[:, 2]
    assert bcid.SsvepClassifier("psd").fit(spoilt, codes).score(spoilt, codes) == 1


@pytest.mark.parametrize("name", ["adaptive", "fbcca", "band-power"])
def test_it_cross_validates_on_epochs_with_renumbered_classes(epochs, name):
    y = [{13: 2, 9.5: 0, 21: 1}[hz] for hz in ORDER]
    assert cross_val_score(bcid.SsvepClassifier(name), epochs, y, cv=3).mean() > 0.9


@pytest.mark.parametrize(
    ("labels", "frequencies_hz"),
    [
        (("9.5", "13 Hz", "21"), None),
        (("9.5", "13", "21"), [9.5, 13, 21]),  # which is not how they sort
        ((0, 1, 2), [9.5, 13, 21]),
        (("up", "left", "right"), {"left": 13, "right": 21, "up": 9.5}),
    ],
)
def test_classes_find_their_frequencies(epochs, labels, frequencies_hz):
    X, y = epochs.get_data("eeg"), [labels[(9.5, 13, 21).index(hz)] for hz in ORDER]
    assert bcid.SsvepClassifier("cca", frequencies_hz, RATE_HZ).fit(X, y).predict(X).tolist() == y


def test_each_epoch_is_judged_alone_and_labels_teach_adaptive_nothing(epochs):
    X, y = epochs.get_data("eeg"), np.array(ORDER).astype(str)
    fitted, misled = (bcid.SsvepClassifier(rate_hz=RATE_HZ).fit(X, y) for y in (y, np.roll(y, 1)))
    scores = fitted.decision_function(X)
    assert (pickle.loads(pickle.dumps(misled)).decision_function(X[::-1]) == scores[::-1]).all()


def test_idle_is_rest():
    order = (13, 21, None) * 6
    X = cued(order).eeg.reshape(4, len(order), -1).swapaxes(0, 1)
    y = [str(hz or "rest") for hz in order]
    search = GridSearchCV(
        bcid.SsvepClassifier(rate_hz=RATE_HZ), {"decoder": ["cca", "adaptive"]}, cv=2
    )
    never_idle, idle = search.fit(X, y).cv_results_["mean_test_score"]
    assert never_idle == pytest.approx(2 / 3)
    assert idle > 0.9


def test_mistakes_name_their_cause(epochs):
    X, classifier = epochs.get_data("eeg"), bcid.SsvepClassifier("cca", rate_hz=RATE_HZ)
    y = np.array(ORDER).astype(str)
    with pytest.raises(NotFittedError):
        classifier.predict(X)
    for call, words in (
        (lambda: classifier.fit(X, np.arange(18) % 3 + 1), "name no frequencies"),
        (lambda: classifier.fit(X[0], y), r"shape \(4, 385\)"),
        (lambda: classifier.fit(X[:, :0], y), r"shape \(18, 0, 385\)"),
        (lambda: classifier.fit(X, y[1:]), "18 epochs"),
        (lambda: bcid.SsvepClassifier().fit(X, y), "rate_hz"),
        (lambda: classifier.fit(X, y).predict(X[:, 1:]), "3 channels"),
        (lambda: classifier.fit(X, y).predict(X[..., :99]), "shorter"),
    ):
        with pytest.raises(bcid.InputError, match=words):
            call()
