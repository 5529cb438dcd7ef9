"""Makes a recording from columns whose roles are known."""

from collections.abc import Sequence

import numpy as np

from bcid.common.arrays import Floats
from bcid.errors import InputError
from bcid.recording.columns import Column, Role, marker_annotations
from bcid.recording.limits import check_rate
from bcid.recording.model import Annotation, Recording
from bcid.recording.timing import gaps_in, measured_rate_hz, seconds

_RATE_TOLERANCE = 0.02


def chosen_rate_hz(given_hz: float | None, file_hz: float | None, notes: list[str]) -> float:
    """The user's rate wins over the file's, though not in silence."""
    rate_hz = given_hz or file_hz
    if not rate_hz:
        raise InputError(
            "It states no sampling rate, and has no time column that shows one.",
            "Give the rate in Hz with --rate.",
        )
    check_rate(rate_hz)
    if file_hz and abs(rate_hz / file_hz - 1) > 0.002:
        notes.append(f"It is read at {rate_hz:g} Hz as asked, but the file gives {file_hz:g} Hz.")
    return float(rate_hz)


def times_of(columns: Sequence[Column], roles: Sequence[Role]) -> Floats | None:
    """The first usable time column, in seconds."""
    times = (seconds(c) for c, role in zip(columns, roles, strict=True) if role is Role.TIME)
    return next((t for t in times if t is not None and t.max() > t.min()), None)


def marker_events(markers: Sequence[Column], rate_hz: float) -> list[Annotation]:
    """Where several columns hold events, each label starts with its column's name."""
    found = [(c.name, events) for c in markers if (events := marker_annotations(c, rate_hz))]
    return [
        Annotation(e.onset_s, e.duration_s, f"{name}/{e.label}" if len(found) > 1 else e.label)
        for name, events in found
        for e in events
    ]


def assemble(
    format_name: str,
    columns: Sequence[Column],
    roles: Sequence[Role],
    stated_hz: float | None,
    given_hz: float | None,
) -> Recording:
    eeg = [column for column, role in zip(columns, roles, strict=True) if role is Role.EEG]
    if not eeg:
        raise InputError(
            "It holds no EEG: every column is a time, a counter, a marker or another sensor.",
            "Export the raw EEG, or name its columns after their electrodes.",
        )
    notes: list[str] = []
    times_s = times_of(columns, roles)
    measured_hz = None if times_s is None else measured_rate_hz(times_s)
    rate_hz = chosen_rate_hz(given_hz, stated_hz or measured_hz, notes)
    agrees = measured_hz is not None and abs(measured_hz / rate_hz - 1) < _RATE_TOLERANCE
    if stated_hz and measured_hz and not agrees and len(eeg[0].values) > 10 * rate_hz:
        notes.append(f"Its times show {measured_hz:g} Hz, not {rate_hz:g} Hz. If so, give --rate.")
    others: dict[str, Column] = {}
    markers = []
    for position, (column, role) in enumerate(zip(columns, roles, strict=True), 1):
        if role is not Role.EEG:
            name = (
                column.name if column.name and column.name not in others else f"column {position}"
            )
            others[name] = Column(name, column.values, column.words)
            markers += [others[name]] * (role is Role.MARKER)
    return Recording(
        np.array([column.values for column in eeg], float),
        rate_hz,
        tuple(column.name or f"Ch{position}" for position, column in enumerate(eeg, 1)),
        tuple(marker_events(markers, rate_hz)),
        gaps_in(times_s, rate_hz) if times_s is not None and agrees else (),
        format=format_name,
        others={name: column.values for name, column in others.items()},
        notes=tuple(notes),
    )
