"""A matrix or an array of trials in a MATLAB file, alone or in a struct."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat

from bcid.errors import InputError
from bcid.recording.assemble import assemble, chosen_rate_hz
from bcid.recording.columns import ELECTRODE, Column, Role, roles_of
from bcid.recording.formats.matlab_size import check_matlab
from bcid.recording.formats.matlab_trials import read_trials
from bcid.recording.limits import check_channels
from bcid.recording.model import Recording

Variables = dict[str, NDArray[Any]]

_RATE = re.compile(r"fs|sr|s_?rate|sfreq|fsample|rate|\w*samp?l(e|ing)_?(rate|freq\w*)", re.I)
_CHANNELS = re.compile(
    r"(ch|chan|channel|electrode)s?(_?(names?|labels?|locs))?|labels?|clab", re.I
)
_TRIAL_FREQUENCIES = re.compile(r"(target|trial)_?freq(uency)?", re.I)
_MAKE_PLAIN = "Save the EEG as one matrix of samples by channels, or name it with --stream."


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
        trials = read_trials(name, matrix, axes, numeric | texts, channel_lists, chosen_hz, notes)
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
