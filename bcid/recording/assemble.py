"""Makes a recording from columns whose roles are known."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bcid.common.arrays import Floats
from bcid.errors import InputError
from bcid.recording.columns import Column, Role, marker_annotations, with_role
from bcid.recording.limits import check_rate
from bcid.recording.model import Annotation, Recording, channel_names
from bcid.recording.time.stamps import measured_rate_hz
from bcid.recording.time.timeline import Timeline
from bcid.recording.time.units import possible_rates, seconds
from bcid.recording.units import MICROVOLT, split_unit

_RATE_TOLERANCE = 0.02


def chosen_rate_hz(given_hz: float | None, file_hz: float | None, notes: list[str]) -> float:
    """The user's rate wins over the file's, though not in silence."""
    rate_hz = given_hz or file_hz
    if not rate_hz:
        raise InputError(
            "It states no sampling rate, and has no times in a known unit that show one.",
            "Give the rate in Hz with --rate.",
        )
    check_rate(rate_hz)
    if file_hz and abs(rate_hz / file_hz - 1) > 0.002:
        notes.append(f"It is read at {rate_hz:g} Hz as asked, but the file gives {file_hz:g} Hz.")
    return float(rate_hz)


def marker_events(markers: Sequence[Column], rate_hz: float) -> list[Annotation]:
    """Where several columns hold events, each label starts with its column's name."""
    found = [(c.name, events) for c in markers if (events := marker_annotations(c, rate_hz))]
    return [
        replace(e, label=f"{name}/{e.label}") if len(found) > 1 else e
        for name, events in found
        for e in events
    ]


def packet_counters(columns: Sequence[Column], roles: Sequence[Role]) -> list[Floats]:
    """Without those that only number the rows, since they run on through any loss."""
    return [
        np.asarray(column.values, float)
        for column in with_role(columns, roles, Role.COUNTER)
        if re.search("count|pack|seq", column.name, re.I) or (np.diff(column.values) != 1).any()
    ]


def _blank_copies(eeg: Floats, others: dict[str, Floats], notes: list[str]) -> None:
    """A Unicorn counts on through a loss, and repeats a sample that it marks as invalid."""
    for name, valid in others.items():
        if re.match(r"valid(ation)?(\b|_|indicator)", name, re.I):
            marked = np.flatnonzero(valid[1:] == 0) + 1
            copies = marked[(eeg[:, marked] == eeg[:, marked - 1]).all(axis=0)]
            if 0 < len(copies) < eeg.shape[1] - 1:
                eeg[:, copies] = np.nan
                notes.append(
                    f"{len(copies)} samples are copies marked as invalid, so count as lost."
                )


def assemble(
    format_name: str,
    columns: Sequence[Column],
    roles: Sequence[Role],
    stated_hz: float | None,
    given_hz: float | None,
) -> tuple[Recording, Timeline]:
    signals = with_role(columns, roles, Role.EEG)
    if not signals:
        raise InputError(
            "It holds no EEG: every column is a time, a counter, a marker or another sensor.",
            "Export the raw EEG, or name its columns after their electrodes.",
        )
    notes: list[str] = []
    clocks = with_role(columns, roles, Role.TIME)
    if len({clock.name for clock in clocks if clock.name}) < sum(bool(c.name) for c in clocks):
        notes.append("Two columns of times have the same name. The first is used.")
    times = (seconds(column, stated_hz or given_hz, notes) for column in clocks)
    times_s = next((found for found in times if found is not None), None)
    if (
        times_s is None
        and not (given_hz or stated_hz)
        and clocks
        and (rates := possible_rates(clocks[0]))
    ):
        raise InputError(
            f"Its times have no unit. They show {rates}.",
            "Give the rate with --rate, or the unit in the column's name, as in `time (ms)`.",
        )
    counters = packet_counters(columns, roles)
    measured_hz = None if times_s is None else _measured_hz(times_s, counters)
    rate_hz = chosen_rate_hz(given_hz, stated_hz or measured_hz, notes)
    agrees = measured_hz is not None and abs(measured_hz / rate_hz - 1) < _RATE_TOLERANCE
    if stated_hz and measured_hz and not agrees and len(signals[0].values) > 10 * rate_hz:
        notes.append(f"Its times show {measured_hz:g} Hz, not {rate_hz:g} Hz. If so, give --rate.")
    timeline = Timeline(rate_hz, times_s, counters)
    names, units_v = zip(*(split_unit(column.name) for column in signals), strict=True)
    recording = from_columns(columns, roles, names, units_v, timeline, notes)
    return replace(recording, format=format_name, notes=(*notes, *timeline.notes)), timeline


def from_columns(
    columns: Sequence[Column],
    roles: Sequence[Role],
    names: Sequence[str],
    units_v: Sequence[float | None],
    timeline: Timeline,
    notes: list[str],
) -> Recording:
    """`names` and `units_v` are those of the columns that hold EEG."""
    others: dict[str, Column] = {}
    markers = []
    for position, (column, role) in enumerate(zip(columns, roles, strict=True), 1):
        if role is not Role.EEG:
            name = (
                column.name if column.name and column.name not in others else f"column {position}"
            )
            others[name] = Column(name, np.asarray(column.values, float), column.words)
            markers += [others[name]] * (role is Role.MARKER)
    eeg = np.array([column.values for column in with_role(columns, roles, Role.EEG)], float)
    values = {name: column.values for name, column in others.items()}
    _blank_copies(eeg, values, notes)
    events = tuple(marker_events(markers, timeline.rate_hz))
    unit_v = to_one_unit(eeg, units_v)
    return Recording(
        eeg, timeline.rate_hz, channel_names(names), events, timeline.gaps, unit_v, others=values
    )


def _measured_hz(times_s: Floats, counters: Sequence[Floats]) -> float | None:
    """Losses that only a counter shows would make the rate seem low."""
    rate_hz = measured_rate_hz(times_s)
    if rate_hz and counters and (gaps := Timeline(rate_hz, times_s, counters).gaps):
        places = np.arange(len(times_s))
        at, lost = np.array(gaps).T
        places += np.cumsum(np.bincount(at, lost, len(times_s))).astype(int)
        if places[-1] < 2 * len(places):
            return measured_rate_hz(np.interp(np.arange(places[-1] + 1), places, times_s))
    return rate_hz


def to_one_unit(eeg: Floats, units_v: Sequence[float | None]) -> float:
    """Scales the rows of (channels, samples) to the first stated unit, and gives that in volts."""
    common_v = next((unit_v for unit_v in units_v if unit_v), MICROVOLT)
    for row, unit_v in enumerate(units_v):
        if unit_v not in (None, common_v):
            eeg[row] *= (unit_v or common_v) / common_v
    return common_v
