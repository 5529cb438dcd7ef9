"""Which frequency each class of a scikit-learn `y` stands for."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import ttest_1samp

from bcid.common.arrays import Floats, Ints
from bcid.common.numbers import read_hz
from bcid.errors import InputError

log = logging.getLogger(__name__)

Frequencies = Mapping[Any, float | None] | Sequence[float | None] | None
Meanings = list[float | None]  # each class's Hz, or None for rest

_REMEDY = "Give `frequencies_hz` for each class, as in {0: 13, 1: 17, 2: None}. None is rest."
_ROUNDING_HZ = 0.06  # so that a class named 8.6 or 6.66 finds 8.57 or 6.67 in a list
_SURE = 0.001  # the p-value at which the EEG decides between two pairings


@dataclass(frozen=True)
class Pairing:
    classes: Sequence[Any]
    meanings: Meanings
    alternative: Meanings | None = None  # what the user may as well have meant

    def check(self, scores: Floats, indices: Ints) -> None:
        """Refuses it if the EEG clearly fits the alternative, and warns if that stays open.

        `scores` is (epochs, classes), at `meanings`. `indices` (epochs,) has each one's class.
        """
        assert self.alternative is not None
        others = np.array([self.meanings.index(hz) for hz in self.alternative])[indices]
        centred = scores - scores.mean(axis=0)  # low frequencies score higher, gaze or none
        epochs = np.flatnonzero(others != indices)
        leads = centred[epochs, indices[epochs]] - centred[epochs, others[epochs]]
        is_sure = np.ptp(leads) > 0 and ttest_1samp(leads, 0).pvalue < _SURE
        ours = dict(zip(self.classes, self.meanings, strict=True))
        alternative = dict(zip(self.classes, self.alternative, strict=True))
        why = "MOABB and NumPy sort names as text, with '11.25' before '9.25'."
        if not is_sure:
            log.warning(
                "The list `frequencies_hz` is read as %s, but may mean %s. %s Give the right one "
                "of the two in place of the list.",
                *(ours, alternative, why),
            )
        elif leads.mean() < 0:
            raise InputError(
                f"The list `frequencies_hz` reads as {ours}, but the EEG fits another order. {why}",
                f"Give `frequencies_hz={alternative}`, if that is what the classes mean.",
            )


def pair_classes(
    classes: Sequence[Any], given: Frequencies, event_names: Mapping[Any, str]
) -> Pairing:
    """`classes` are sorted. `event_names` holds what MNE calls each."""
    if len(classes) < 2:
        raise InputError("`y` has only one class.", "Give two or more. One may be rest.")
    names = ([event_names.get(label) for label in classes], classes)
    if given is None:
        return Pairing(classes, _checked(_by_names(classes, names)))
    if isinstance(given, Mapping):
        try:
            found = [given[label if label in given else event_names[label]] for label in classes]
        except KeyError:
            raise InputError(f"Not all of {list(classes)} have a frequency.", _REMEDY) from None
        return Pairing(classes, _checked(_given(found)))
    if np.asarray(given, dtype=object).ndim != 1:
        raise InputError("`frequencies_hz` is neither a list nor a dictionary.", _REMEDY)
    return _by_list(classes, _given(given), names)


def _by_names(classes: Sequence[Any], names: Sequence[Sequence[Any]]) -> Meanings:
    for labels in names:
        meanings = [_meaning(label) for label in labels]
        # Classes that start at 0, 1 or 2 are only counted.
        if all(hz is None or hz >= 3 for hz in meanings):
            if _may_be_codes(labels):
                log.warning(
                    "The classes are taken for frequencies: %s Hz. If they are only codes, that is "
                    "wrong. %s",
                    ", ".join(map(str, labels)),
                    _REMEDY,
                )
            return meanings
    raise _nameless(classes)


def _by_list(classes: Sequence[Any], listed: Meanings, names: Sequence[Sequence[Any]]) -> Pairing:
    fits = len(listed) == len(classes)
    for labels in names:
        named = [_nearest(_meaning(label), listed) for label in labels]
        if not any(hz is not None and math.isnan(hz) for hz in named):
            is_open = fits and _may_be_codes(labels) and set(named) == set(listed)
            return Pairing(
                classes, _checked(named), listed if is_open and named != listed else None
            )
    if not fits:
        raise _nameless(classes)
    alternative = _other_order(classes, _checked(listed))
    return Pairing(classes, listed, None if alternative == listed else alternative)


def _other_order(classes: Sequence[Any], listed: Meanings) -> Meanings:
    if list(classes) == list(range(len(classes))):  # as MOABB numbers the names, sorted as text
        return sorted(listed, key=lambda hz: "rest" if hz is None else f"{hz:g}")
    if all(isinstance(label, str) and label.isdecimal() for label in classes):  # "10" before "2"
        by_number = dict(zip(sorted(classes, key=int), listed, strict=True))
        return [by_number[label] for label in classes]
    return listed


def _nameless(classes: Sequence[Any]) -> InputError:
    return InputError(
        f"The classes {list(classes)} name no frequencies.",
        f"{_REMEDY} Under MOABB, `mne_labels=True` keeps their names.",
    )


def _checked(meanings: Meanings) -> Meanings:
    targets = [hz for hz in meanings if hz is not None]
    is_valid = all(0 < hz < math.inf for hz in targets) and len(set(meanings)) == len(meanings)
    if not is_valid:
        raise InputError("Each class needs a frequency of its own above 0 Hz, or rest.", _REMEDY)
    return meanings


def _given(values: Sequence[object]) -> Meanings:
    return [None if hz is None else _meaning(hz) for hz in values]


def _meaning(name: object) -> float | None:
    """NaN if it has none."""
    return None if str(name).strip().lower() == "rest" else read_hz(str(name))


def _nearest(named_hz: float | None, listed: Meanings) -> float | None:
    """NaN if the list lacks it."""
    if named_hz is None:
        return None
    near = [hz for hz in listed if hz is not None and abs(hz - named_hz) < _ROUNDING_HZ]
    return min(near, key=lambda hz: abs(hz - named_hz), default=math.nan)


def _may_be_codes(labels: Sequence[Any]) -> bool:
    return all(str(label).strip().removesuffix(".0").isdecimal() for label in labels)
