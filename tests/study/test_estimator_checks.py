"""scikit-learn's own checks. They skip whatever takes epochs, so their tables become epochs."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.utils.estimator_checks import estimator_checks_generator

from bcid import SsvepClassifier

RATE_HZ = 128
CLASSES = (*range(-1, 5), "one", "two", "three")
DO_NOT_APPLY = {
    "check_classifiers_train": "These tables hold no SSVEP to find.",
    "check_classifiers_regression_target": "A class may be a frequency, such as 9.25.",
    "check_estimators_empty_data_messages": "It wants a table's shape in the message.",
    "check_array_api_input": "The decoders compute in NumPy.",
    "check_classifier_data_not_an_array": "It needs pandas, whose tables hold no epochs.",
}


class OnTables(SsvepClassifier):
    """Each value of a table sets the pitch of one channel. All else goes on unchanged."""

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = True
        return tags

    def _eeg(self, X):
        table = np.asarray(X)
        if table.ndim != 2:
            return super()._eeg(X)
        if table.dtype.kind not in "fiu":
            return super()._eeg(np.dstack([table] * RATE_HZ))
        return super()._eeg(np.sin((0.7 + table[:, :, None] / 10) * np.arange(RATE_HZ)))


ON_TABLES = OnTables("cca", {label: 8 + n for n, label in enumerate(CLASSES)}, RATE_HZ)
CHECKS = [
    pytest.param(check, id=getattr(check, "func", check).__name__)
    for _, check in estimator_checks_generator(ON_TABLES)
    if getattr(check, "func", check).__name__ not in DO_NOT_APPLY
]


@pytest.mark.parametrize("check", CHECKS)
def test_it_behaves_as_an_estimator(check):
    check(clone(ON_TABLES))


def test_the_checks_are_not_skipped():
    assert len(CHECKS) > 40
