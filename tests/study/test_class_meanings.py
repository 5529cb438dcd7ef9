"""A class never gets the wrong frequency in silence."""

import mne
import numpy as np
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.preprocessing import LabelEncoder

from bcid import InputError, SsvepClassifier
from tests.study.cohort import CHANNELS, RATE_HZ, cued

RISING = [9.25, 11.25, 13.25]


def trials(frequencies_hz, amplitude=1.0):
    order = tuple(frequencies_hz) * 6
    eeg = cued(order, trial_s=2, amplitude=amplitude).eeg
    return eeg.reshape(4, len(order), -1).swapaxes(0, 1), list(order)


def fitted(X, y, frequencies_hz=None):
    return SsvepClassifier("cca", frequencies_hz, RATE_HZ).fit(X, y)


def as_epochs(X, codes, names=None):
    events = np.c_[1000 * np.arange(len(X)), np.zeros(len(X), int), codes]
    info = mne.create_info(list(CHANNELS), RATE_HZ, "eeg")
    return mne.EpochsArray(X, info, events, event_id=names, verbose="error")


def as_moabb_numbers(order):
    return LabelEncoder().fit_transform([str(hz or "rest") for hz in order])


@pytest.mark.parametrize("kind", [int, float, str, "epochs"])
def test_classes_that_may_be_codes_get_a_warning(kind, caplog):
    X, _ = trials(RISING)
    codes = np.array([11, 12, 13] * 6)
    X, y = (as_epochs(X, codes), codes - 11) if kind == "epochs" else (X, codes.astype(kind))
    fitted(X, y)
    assert "If they are only codes" in caplog.text
    caplog.clear()
    assert fitted(X, y, RISING).score(X, y) == 1
    assert not caplog.text


def test_classes_that_are_frequencies_still_work(caplog):
    for frequencies_hz, warns in ((RISING, False), ([11, 12, 13], True)):
        X, y = trials(frequencies_hz)
        assert fitted(X, y).score(X, y) == 1
        assert bool(caplog.text) == warns


@pytest.mark.parametrize("listed", [RISING, np.array(RISING), [None, *RISING]])
def test_a_list_that_does_not_fit_moabb_s_numbers_is_refused(listed):
    X, order = trials(listed)
    y, classifier = as_moabb_numbers(order), fitted(*trials(RISING))
    with pytest.raises(InputError, match=r"frequencies_hz=\{0: 11.25, 1: 13.25, 2: 9.25"):
        classifier.set_params(frequencies_hz=listed).fit(X, y)
    with pytest.raises(NotFittedError):
        classifier.predict(X)


def test_a_list_that_fits_is_taken_without_a_word(caplog):
    X, order = trials(RISING)
    for y, listed in (([0, 1, 2] * 6, RISING), (as_moabb_numbers(order), [11.25, 13.25, 9.25])):
        assert fitted(X, y, listed).score(X, y) == 1
    assert not caplog.text


def test_where_the_eeg_cannot_tell_both_orders_are_named(caplog):
    X, _ = trials(RISING, amplitude=0)
    assert fitted(X, [0, 1, 2] * 6, RISING).frequencies_hz_ == RISING
    assert "{0: 9.25, 1: 11.25, 2: 13.25}, but may mean {0: 11.25," in caplog.text


@pytest.mark.parametrize(
    ("listed", "classes"),
    [([13, 11, 12], [11, 12, 13]), (RISING, ["8", "9", "10"])],
    ids=["codes that are also in the list", "codes that sort as text"],
)
def test_other_orders_in_doubt_are_checked_too(listed, classes):
    with pytest.raises(InputError, match="fits another order"):
        fitted(trials(listed)[0], classes * 6, listed)


def test_rounded_names_find_their_frequencies_in_a_list():
    X, _ = trials(listed := [6.667, 8.571, 12])
    epochs = as_epochs(X, [1, 2, 3] * 6, {"6.66": 1, "8.57": 2, "12.00": 3})
    y = [1, 2, 0] * 6
    assert fitted(epochs, y, listed).score(epochs, y) == 1
