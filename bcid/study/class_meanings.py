"""Which frequency each class of a scikit-learn `y` stands for."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from bcid.errors import InputError

Frequencies = Mapping[Any, float | None] | Sequence[float | None] | None

_REMEDY = "Give `frequencies_hz` for each class, as in {0: 13, 1: 17, 2: None}. None is rest."


def class_meanings(
    classes: Sequence[Any], given: Frequencies, event_names: Mapping[Any, str]
) -> list[float | None]:
    """Each class's Hz, or None for rest. `event_names` holds what MNE calls each class."""
    if isinstance(given, Mapping):
        try:
            found = [given[label if label in given else event_names[label]] for label in classes]
        except KeyError:
            raise InputError(f"Not all of {list(classes)} have a frequency.", _REMEDY) from None
    else:
        readings = ([_meaning(name) for name in names] for names in _names(classes, event_names))
        named = next((hz for hz in readings if _is_plausible(hz, given)), None)
        if named is None and (given is None or len(given) != len(classes)):
            raise InputError(
                f"The classes {list(classes)} name no frequencies.",
                f"{_REMEDY} Under MOABB, `mne_labels=True` keeps their names.",
            )
        found = named or list(given or ())
    meanings = [None if hz is None else _meaning(hz) for hz in found]
    targets = [hz for hz in meanings if hz is not None]
    is_sound = all(0 < hz < math.inf for hz in targets) and len(set(meanings)) == len(meanings)
    if len(targets) < 2 or not is_sound:
        raise InputError("A decoder needs two or more different frequencies above 0 Hz.", _REMEDY)
    return meanings


def _names(classes: Sequence[Any], event_names: Mapping[Any, str]) -> list[Sequence[Any]]:
    return [[event_names.get(label) for label in classes], classes]


def _meaning(name: object) -> float | None:
    """NaN if it has none."""
    text = str(name).strip().lower()
    try:
        return None if text == "rest" else float(text.removesuffix("hz"))
    except ValueError:
        return math.nan


def _is_plausible(meanings: Sequence[float | None], given: Sequence[float | None] | None) -> bool:
    targets = [hz for hz in meanings if hz is not None]
    if given is not None:
        return set(targets) <= set(given)
    return all(hz >= 3 for hz in targets)  # classes that start at 0, 1 or 2 are only counted
