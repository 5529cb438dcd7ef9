"""A matrix or an array of trials in a MATLAB file, alone or in a struct."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat

from bcid.errors import InputError
from bcid.recording.assemble import assemble, chosen_rate_hz
from bcid.recording.columns import ELECTRODE, Column, Role, code_label, roles_of
from bcid.recording.formats.matlab_size import check_matlab
from bcid.recording.limits import MOST_ITEMS, check_channels, check_count
from bcid.recording.model import Recording, joined_trials

Variables = dict[str, NDArray[Any]]

_RATE = re.compile(r"fs|sr|s_?rate|sfreq|fsample|rate|\w*samp?l(e|ing)_?(rate|freq\w*)", re.I)
_CHANNELS = re.compile(
    r"(ch|chan|channel|electrode)s?(_?(names?|labels?|locs))?|labels?|clab", re.I
)
_TRIAL_FREQUENCIES = re.compile(r"(target|trial)_?freq(uency)?", re.I)
_MAKE_PLAIN = "Save the EEG as one matrix of samples by channels, or name it with --stream."
_AXES = ("trials", "targets", "channels", "samples")  # in the order that they are joined in
_LABELS = re.compile(
    r"y(_?\w+)?|\w*(labels?|class(es)?|targets?|freq\w*)|trialinfo|events?|stim\w*|conditions?",
    re.I,
)
_FEWEST_SAMPLES = 100


def read_matlab(path: Path, rate_hz: float | None, wanted: str | None) -> Recording:
    """`wanted` is a variable's name, perhaps with its axes: `X:samples,channels,trials`."""
    if len(largest := check_matlab(path)) == 2 and not wanted:
        check_channels(min(largest))
    variables = dict(_flattened(loadmat(path, simplify_cells=True), ""))
    numeric = {name: array for name, array in variables.items() if array.dtype.kind in "iuf"}
    texts = {name: array for name, array in variables.items() if array.dtype.kind == "U"}
    notes: list[str] = []
    wanted, _, axes = (wanted or "").partition(":")
    name = _eeg_variable(numeric, wanted, notes)
    matrix = np.atleast_2d(numeric.pop(name))
    stated_hz = next((float(a.item()) for a in _named(numeric, _RATE, 1)), None)
    if matrix.ndim == 2 and not axes:
        matrix = matrix.T if matrix.shape[0] > matrix.shape[1] else matrix
        if frequencies := list(_named(numeric, _TRIAL_FREQUENCIES, len(matrix))):
            axes, numeric = "trials,samples", {"frequency": frequencies[0].ravel()}
    if matrix.ndim > 2 or "trial" in axes or "target" in axes:
        chosen_hz = chosen_rate_hz(rate_hz, stated_hz, notes)
        channel_lists = list(_channel_lists(texts))
        trials = _read_trials(name, matrix, axes, numeric | texts, channel_lists, chosen_hz, notes)
        return replace(trials, format="MATLAB", notes=tuple(notes))
    matrix = matrix.T if axes.startswith("sample") else matrix
    check_channels(len(matrix))
    matrix = matrix.astype(float)
    labels = next(_named(texts, _CHANNELS, len(matrix)), np.full(len(matrix), "")).ravel()
    columns = [
        Column(label.strip(), row) for label, row in zip(labels.tolist(), matrix, strict=True)
    ]
    guesses: list[str] = []
    roles = roles_of(columns, guesses)
    notes += guesses * (set(roles) != {Role.EEG})  # a plain matrix of EEG is the rule
    for other, array in numeric.items():
        if array.shape == matrix.shape[1:]:
            columns.append(Column(other, array.astype(float)))
            role = roles_of([columns[-1]])[0]
            roles.append(Role.OTHER if role is Role.EEG else role)
    recording, _ = assemble("MATLAB", columns, roles, stated_hz, rate_hz)
    return replace(recording, notes=(*notes, *recording.notes))


def _flattened(struct: dict[str, Any], prefix: str) -> Iterator[tuple[str, NDArray[Any]]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, list) and value and all(isinstance(v, dict) for v in value):
            labels = [item.get("labels") for item in value]  # as in EEGLAB's chanlocs
            if all(isinstance(label, str) for label in labels):
                yield prefix + name, np.array(labels)
        elif not name.startswith("__") and not isinstance(value, list):
            yield prefix + name, _unpacked(np.asarray(value))


def _unpacked(array: NDArray[Any]) -> NDArray[Any]:
    """Cells of text, or cells that each hold one trial, as one array."""
    if array.dtype != object or not array.size:
        return array
    if all(isinstance(cell, str) for cell in array.flat):
        return array.astype(str)
    if array.ndim == 2 and all(isinstance(cell, str) for cell in array[:, -1]):
        return array[:, -1].astype(str)  # a table of positions, with the names last
    shapes = {cell.shape if isinstance(cell, np.ndarray) else () for cell in array.flat}
    return np.stack(list(array.flat)) if len(shapes) == 1 and len(shapes.pop()) == 2 else array


def _channel_lists(texts: Variables) -> Iterator[list[str]]:
    for name, array in texts.items():
        names, last = [text.strip() for text in array.ravel().tolist()], name.rpartition(".")[2]
        may_be_classes = last.lower().startswith("label") and not any(map(ELECTRODE.match, names))
        if _CHANNELS.fullmatch(last) and not may_be_classes:
            yield names


def _named(variables: Variables, pattern: re.Pattern[str], size: int) -> Iterator[NDArray[Any]]:
    for name, array in variables.items():
        if array.size == size and pattern.fullmatch(name.rpartition(".")[2]):
            yield array


def _eeg_variable(numeric: Variables, wanted: str | None, notes: list[str]) -> str:
    arrays = {name: array for name, array in numeric.items() if array.size > 1}
    if not arrays or (wanted and wanted not in arrays):
        raise InputError(
            f"It holds no matrix {f'{wanted!r}' if wanted else 'of numbers'}. "
            f"Its matrices are: {', '.join(arrays) or 'none'}.",
            _MAKE_PLAIN,
        )

    def rank(name: str) -> tuple[int, bool]:
        array = arrays[name]
        is_eeg = array.ndim > 1 or roles_of([Column(name, array.astype(float))]) == [Role.EEG]
        return array.size, is_eeg

    name = wanted or max(arrays, key=rank)
    others = [
        n for n, a in arrays.items() if n != name and a.ndim > 1 and a.size > arrays[name].size / 10
    ]
    if others and not wanted:
        notes.append(f"'{name}' was read, not {', '.join(map(repr, others))}; see --stream.")
    return name


def _read_trials(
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
