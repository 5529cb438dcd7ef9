"""EDF and BDF files, whose signals each have a rate and a unit of their own."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from bcid.common.arrays import Floats
from bcid.errors import InputError
from bcid.recording.assemble import (
    chosen_rate_hz,
    marker_events,
    packet_counters,
    to_one_unit,
)
from bcid.recording.columns import Column, Role, names_electrode, roles_by_names, with_role
from bcid.recording.formats.edf_header import Signal, read_annotations, read_header
from bcid.recording.formats.standard import rescaled_event, staged, trigger_codes
from bcid.recording.limits import check_values
from bcid.recording.marks import PADDING, is_signature, with_marks_read
from bcid.recording.model import Recording
from bcid.recording.time.timeline import Timeline
from bcid.recording.units import MICROVOLT, volts_in

_SCALED_BY_MNE = ("µV", "\x83\xcaV", "uV", "mV")  # to volts
_NO_VOLTAGE = re.compile(r"%|m?g|m/s.*|deg.*|°.*|rad.*|bpm|.?ohms?|[uµ]s|mmhg|.?pa|hz|[uµ]t", re.I)


def read_edf(path: Path, format_name: str, given_hz: float | None) -> Recording:
    header = read_header(path, 3 if format_name == "BDF" else 2)
    signals = [
        signal for signal in header.signals if signal.per_record and not signal.holds_annotations
    ]
    notes: list[str] = []
    if not header.n_records:
        raise InputError("It is cut off before its first whole samples.", "Copy it again.")
    if header.n_promised > header.n_records:
        notes.append(
            f"It is cut off: it holds {header.n_records * header.record_s:g} s of the "
            f"{header.n_promised * header.record_s:g} s in its header."
        )
    roles, per_record = _roles(signals, is_signature(header.recording_field), notes)
    n_samples, file_hz = header.n_records * per_record, per_record / header.record_s
    check_values(n_samples * len(signals))
    rate_hz = chosen_rate_hz(given_hz, file_hz, notes)
    columns = _columns(path, format_name, signals, notes)
    events = []
    triggers = with_role(columns, roles, Role.MARKER)
    for length in {len(column.values) for column in triggers}:
        alike = [c for c in triggers if len(c.values) == length]
        codes = [Column(c.name, trigger_codes(c.values, format_name)) for c in alike]
        events += marker_events(codes, rate_hz * length / n_samples)
    rows = [row for row, role in enumerate(roles) if role is Role.EEG]
    eeg = np.array([columns[row].values for row in rows])
    starts_s, annotated = read_annotations(path, header)
    is_timed = header.is_discontinuous and len(starts_s) == header.n_records
    at_rate = [
        role if len(c.values) == n_samples else Role.OTHER
        for c, role in zip(columns, roles, strict=True)
    ]
    in_record_s = np.arange(per_record) * header.record_s / per_record
    stamps_s = np.add.outer(starts_s, in_record_s).ravel() if is_timed else None
    timeline = Timeline(file_hz, stamps_s, packet_counters(columns, at_rate))
    annotated.sort(key=lambda event: event.onset_s)
    times_s = np.array([event.onset_s for event in annotated])
    onsets_s = timeline.onsets_s(times_s - (0 if is_timed else next(iter(starts_s), 0)))
    for event, onset_s in zip(annotated, onsets_s.tolist(), strict=True):
        events.append(rescaled_event(onset_s, event.duration_s, event.label, file_hz, rate_hz))
    units = (signals[row].unit for row in rows)
    units_v = [1.0 if u in _SCALED_BY_MNE else volts_in(u.strip("\0")) or MICROVOLT for u in units]
    recording = Recording(
        eeg,
        rate_hz,
        tuple(columns[row].name for row in rows),
        tuple(events),
        timeline.gaps,
        unit_v=to_one_unit(eeg, units_v),
        format=format_name,
        others={
            column.name: _held(column.values, n_samples)
            for column, role in zip(columns, roles, strict=True)
            if role is not Role.EEG
        },
        notes=(*notes, *timeline.notes),
    )
    return with_marks_read(_without_padding(recording, per_record), file_hz)


def _without_padding(recording: Recording, per_record: int) -> Recording:
    """EDF holds only whole records, so we and MNE fill up the last with one value, and mark it."""
    n_samples = recording.eeg.shape[1]
    for event in recording.annotations:
        start = round(event.onset_s * recording.rate_hz) if event.label == PADDING else 0
        is_in_last = max(n_samples - per_record, 0) < start < n_samples
        if is_in_last and not np.ptp(recording.eeg[:, start:], axis=1).any():
            return replace(
                recording,
                eeg=recording.eeg[:, :start],
                annotations=tuple(other for other in recording.annotations if other != event),
                others={name: values[:start] for name, values in recording.others.items()},
            )
    return recording


def _roles(signals: Sequence[Signal], is_ours: bool, notes: list[str]) -> tuple[list[Role], int]:
    """And the EEG's samples in a record. A signal at another rate than most of it is left out."""
    labels = [signal.label for signal in signals]
    typed = [Role.OTHER if _NO_VOLTAGE.fullmatch(signal.unit) else None for signal in signals]
    # In our exports every signal is a channel, whatever its name, so that positions stay true.
    roles = [Role.EEG] * len(labels) if is_ours else roles_by_names(labels, notes, typed)
    eeg = with_role(signals, roles, Role.EEG)
    sizes = Counter(signal.per_record for signal in eeg)
    if not sizes:
        raise InputError(f"It holds no EEG, only {', '.join(labels[:12]) or 'annotations'}.")
    named = Counter(signal.per_record for signal in eeg if names_electrode(signal.label))
    per_record = max(sizes, key=lambda size: (named[size], sizes[size], size))
    odd = [i for i, s in enumerate(signals) if roles[i] is Role.EEG and s.per_record != per_record]
    if odd:
        listing = ", ".join(labels[index] for index in odd[:12])
        notes.append(f"Not taken for EEG, as their rate is not that of the rest: {listing}.")
    return [Role.OTHER if index in odd else role for index, role in enumerate(roles)], per_record


def _columns(
    path: Path, format_name: str, signals: Sequence[Signal], notes: list[str]
) -> list[Column]:
    """Each at its own rate. MNE would resample all that it reads together to the highest."""
    read = mne.io.read_raw_bdf if format_name == "BDF" else mne.io.read_raw_edf
    columns: dict[int, Column] = {}
    with staged(path, format_name, notes) as named, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        options = {"encoding": "latin1", "exclude_after_unique": True, "verbose": "error"}
        names = read(named, **options).ch_names
        for size in {signal.per_record for signal in signals}:
            rows = [row for row, signal in enumerate(signals) if signal.per_record == size]
            left_out = sorted(set(names) - {names[row] for row in rows})
            values = read(named, exclude=left_out, **options).get_data(verbose="error")
            columns |= {row: Column(names[row], v) for row, v in zip(rows, values, strict=True)}
    return [columns[row] for row in range(len(signals))]


def _held(values: Floats, n_samples: int) -> Floats:
    """Its latest value at each sample of the EEG."""
    return values[np.arange(n_samples) * len(values) // n_samples]
