"""MATLAB arrays of trials: which axis is which, and what each trial's label is."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcid.errors import InputError
from bcid.recording.columns import code_label
from bcid.recording.epochs import joined_trials
from bcid.recording.limits import MOST_ITEMS, check_channels, check_count
from bcid.recording.model import Recording

_AXES = ("trials", "targets", "channels", "samples")  # in the order that they are joined in
_LABELS = re.compile(
    r"y(_?\w+)?|\w*(labels?|class(es)?|targets?|freq\w*)|trialinfo|events?|stim\w*|conditions?",
    re.I,
)
_FEWEST_SAMPLES = 100


def read_trials(
    name: str,
    array: NDArray[Any],
    stated_axes: str,
    beside: Mapping[str, NDArray[Any]],
    channel_lists: Sequence[list[str]],
    rate_hz: float,
    notes: list[str],
) -> Recording:
    """`beside` holds the file's other variables, and `channel_lists` those that name channels."""
    label_lists = {
        other: labels
        for other, values in beside.items()
        if _LABELS.fullmatch(other.rpartition(".")[2])
        and (labels := _labels(other, values, array.shape))
        and labels not in channel_lists
    }
    if stated_axes:
        axes = _parsed_axes(stated_axes, name, array.shape)
    else:
        axes = _inferred_axes(name, array.shape, label_lists, channel_lists)
        listing = " × ".join(f"{n} {axis}" for n, axis in zip(array.shape, axes, strict=True))
        notes.append(f"'{name}' is taken for {listing}.")
    sizes = dict.fromkeys(_AXES, 1) | dict(zip(axes, array.shape, strict=True))
    n_trials, n_targets, n_channels, n_samples = sizes.values()
    check_channels(n_channels)
    check_count(n_trials * n_targets, MOST_ITEMS, "trials")
    trials = array.transpose([axes.index(axis) for axis in _AXES if axis in axes])
    if "targets" in axes:
        numbers = [str(number) for number in range(1, n_targets + 1)]
        labels = n_trials * next((v for v in label_lists.values() if len(v) == n_targets), numbers)
    else:
        labels = next((v for v in label_lists.values() if len(v) == n_trials), ["trial"] * n_trials)
    channels = next((v for v in channel_lists if len(v) == n_channels), [""] * n_channels)
    return joined_trials(trials.reshape(-1, n_channels, n_samples), rate_hz, channels, labels)


def _labels(name: str, values: NDArray[Any], shape: Sequence[int]) -> list[str]:
    if values.ndim == 2 and values.dtype.kind != "U" and np.isin(values, (0, 1)).all():
        for axis in (1, 0):
            if (values.sum(axis=axis) == 1).all():  # a column for each class
                values = values.argmax(axis=axis) + 1
                break
    if values.ndim != 1 or len(values) not in shape:
        return []
    if values.dtype.kind == "U":
        return [text.strip() for text in values.tolist()]
    if "freq" in name.lower():
        return [f"{hz:g} Hz" for hz in values.tolist()]
    return [code_label(value) for value in values.tolist()]


def _parsed_axes(text: str, name: str, shape: Sequence[int]) -> list[str]:
    axes = [word.strip().lower().removesuffix("s") + "s" for word in text.split(",")]
    if not (len(set(axes) & set(_AXES)) == len(axes) == len(shape) and "samples" in axes):
        raise _unclear_axes(name, shape, f"which '{text}' does not fit")
    return axes


def _inferred_axes(
    name: str,
    shape: Sequence[int],
    label_lists: Mapping[str, list[str]],
    channel_lists: Sequence[list[str]],
) -> list[str]:
    """By the lengths of the lists beside it. An axis is named only where just one fits."""
    axes: dict[int, str] = {}
    for axis, lists in (
        ("channels", channel_lists),
        ("targets" if len(shape) == 4 else "trials", label_lists.values()),
    ):
        fitting = [i for i, size in enumerate(shape) if size in map(len, lists)]
        if len(fitting) == 1 and fitting[0] not in axes:
            axes[fitting[0]] = axis
    rest = sorted(set(range(len(shape))) - axes.keys(), key=lambda index: shape[index])
    longest = rest.pop()
    if len(rest) > 1 or shape[longest] < max([_FEWEST_SAMPLES, *(2 * shape[i] for i in rest)]):
        raise _unclear_axes(name, shape, "and nothing says which axis is which")
    if "channels" in axes.values() and any(shape[index] >= _FEWEST_SAMPLES for index in rest):
        raise _unclear_axes(name, shape, "and nothing tells its trials from its samples")
    axes[longest] = "samples"
    for index in rest:
        if len(shape) == 4 and "channels" not in axes.values():
            raise _unclear_axes(name, shape, "and nothing says which axis is which")
        axes[index] = "trials" if "channels" in axes.values() else "channels"
    return [axes[index] for index in range(len(shape))]


def _unclear_axes(name: str, shape: Sequence[int], trouble: str) -> InputError:
    example = "channels,samples,targets,trials" if len(shape) > 3 else "channels,samples,trials"
    return InputError(
        f"'{name}' is {' × '.join(map(str, shape))}, {trouble}.",
        f"Name its axes in their order, as in --stream {name}:{example}. Along an axis of "
        "`targets`, the trials get the codes 1, 2 and so on.",
    )
