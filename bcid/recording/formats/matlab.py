"""A plain matrix in a MATLAB file, alone or in a struct."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat, whosmat

from bcid.errors import InputError
from bcid.recording.assemble import assemble, chosen_rate_hz
from bcid.recording.columns import Column, Role, roles_of
from bcid.recording.limits import MOST_COLUMNS, check_values
from bcid.recording.model import Annotation, Recording

Variables = dict[str, NDArray[Any]]

_RATE = re.compile(r"fs|sr|s_?rate|sfreq|fsample|rate|\w*samp?l(e|ing)_?(rate|freq\w*)", re.I)
_CHANNELS = re.compile(r"(ch|chan|channel|electrode)s?(_?(names?|labels?))?|labels?|clab", re.I)
_TRIAL_FREQUENCIES = re.compile(r"(target|trial)_?freq(uency)?", re.I)
_MAKE_PLAIN = "Save the EEG as one matrix of samples by channels, or name it with --stream."


def read_matlab(path: Path, rate_hz: float | None, wanted: str | None) -> Recording:
    check_values(sum(math.prod(shape) for _, shape, _ in whosmat(path)))
    variables = dict(_flattened(loadmat(path, simplify_cells=True), ""))
    numeric = {name: array for name, array in variables.items() if array.dtype.kind in "iuf"}
    notes: list[str] = []
    name = _eeg_variable(numeric, wanted, notes)
    matrix = np.atleast_2d(numeric.pop(name)).astype(float)
    matrix = matrix.T if matrix.shape[0] > matrix.shape[1] else matrix
    if len(matrix) > MOST_COLUMNS:
        raise InputError(f"'{name}' has {len(matrix)} channels, past the limit of {MOST_COLUMNS}.")
    stated_hz = next((float(a.item()) for a in _named(numeric, _RATE, 1)), None)
    for frequencies_hz in _named(numeric, _TRIAL_FREQUENCIES, len(matrix)):
        return _trials(
            matrix, frequencies_hz.ravel(), chosen_rate_hz(rate_hz, stated_hz, notes), notes
        )
    texts = {name: array for name, array in variables.items() if array.dtype.kind == "U"}
    labels = next(_named(texts, _CHANNELS, len(matrix)), np.full(len(matrix), "")).ravel()
    columns = [
        Column(label.strip(), row) for label, row in zip(labels.tolist(), matrix, strict=True)
    ]
    roles = roles_of(columns)
    for other, array in numeric.items():
        if array.shape == matrix.shape[1:]:
            columns.append(Column(other, array.astype(float)))
            role = roles_of([columns[-1]])[0]
            roles.append(Role.OTHER if role is Role.EEG else role)
    recording = assemble("MATLAB", columns, roles, stated_hz, rate_hz)
    return replace(recording, notes=(*notes, *recording.notes))


def _flattened(struct: dict[str, Any], prefix: str) -> Iterator[tuple[str, NDArray[Any]]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not name.startswith("__") and not isinstance(value, list):
            array = np.asarray(value)
            is_text = array.dtype == object and all(isinstance(v, str) for v in array.flat)
            yield prefix + name, array.astype(str) if is_text else array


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

    def promise(name: str) -> tuple[int, bool]:
        array = arrays[name]
        return array.size, array.ndim > 1 or roles_of([Column(name, array.astype(float))]) == [
            Role.EEG
        ]

    name = wanted or max(arrays, key=promise)
    if arrays[name].ndim > 2:
        shape = " × ".join(map(str, arrays[name].shape))
        raise InputError(f"'{name}' is {shape}, and nothing says which axis is which.", _MAKE_PLAIN)
    rivals = [
        n for n, a in arrays.items() if n != name and a.ndim > 1 and a.size > arrays[name].size / 10
    ]
    if rivals and not wanted:
        notes.append(f"'{name}' was read, not {', '.join(map(repr, rivals))}; see --stream.")
    return name


def _trials(
    matrix: NDArray[Any], frequencies_hz: NDArray[Any], rate_hz: float, notes: list[str]
) -> Recording:
    """With a target frequency for each, the rows are trials of one channel."""
    n_trials, length = matrix.shape
    return Recording(
        matrix.reshape(1, -1),
        rate_hz,
        ("Ch1",),
        tuple(
            Annotation(index * length / rate_hz, length / rate_hz, f"{hz:g} Hz")
            for index, hz in enumerate(frequencies_hz)
        ),
        tuple((index * length, 0) for index in range(1, n_trials)),
        format="MATLAB",
        notes=tuple(notes),
    )
