"""EDF and BDF files, whose signals each have a rate and a unit of their own.

MNE leaves those out, and each record's time too, so the header is read here.
"""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import mne
import numpy as np

from bcid.common.arrays import Floats
from bcid.common.files import decoded
from bcid.errors import InputError
from bcid.recording.assemble import (
    chosen_rate_hz,
    marker_events,
    packet_counters,
    to_one_unit,
)
from bcid.recording.columns import Column, Role, names_electrode, roles_by_names, with_role
from bcid.recording.formats.standard import rescaled_event, staged, trigger_codes
from bcid.recording.limits import check_channels, check_values
from bcid.recording.marks import PADDING, is_signature, with_marks_read
from bcid.recording.model import Annotation, Recording
from bcid.recording.time.timeline import Timeline
from bcid.recording.units import MICROVOLT, volts_in

_SCALED_BY_MNE = ("µV", "\x83\xcaV", "uV", "mV")  # to volts
_NO_VOLTAGE = re.compile(r"%|m?g|m/s.*|deg.*|°.*|rad.*|bpm|.?ohms?|[uµ]s|mmhg|.?pa|hz|[uµ]t", re.I)
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)\0")


@dataclass(frozen=True)
class Signal:
    label: str
    unit: str
    per_record: int  # samples

    @property
    def holds_annotations(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class Header:
    signals: list[Signal]
    sample_bytes: int
    record_s: float
    n_records: int  # whole ones in the file
    n_promised: int
    is_discontinuous: bool
    recording_field: str


def _read_header(path: Path, sample_bytes: int) -> Header:
    with path.open("rb") as file:
        start = file.read(256).decode("latin-1").replace("\0", " ")
        count = int(start[252:256]) if len(start) == 256 else 1
        check_channels(count)
        rest = file.read(256 * max(count, 0)).decode("latin-1")
    if len(rest) < 256 * count:
        raise InputError("It is cut off in its header.", "Copy it again.")

    def fields(offset: int, width: int) -> list[str]:
        starts = range(offset * count, (offset + width) * count, width)
        return [rest[at : at + width].strip() for at in starts]

    sizes = [int(text.strip("\0")) for text in fields(216, 8)]
    if not sizes or min(sizes) < 0 or not sum(sizes):
        raise InputError(
            "Its header is damaged: it gives its signals no samples.", "Copy it again."
        )
    n_records = (path.stat().st_size - 256 * (count + 1)) // (sample_bytes * sum(sizes))
    check_values(n_records * sum(sizes))
    return Header(
        list(map(Signal, fields(0, 16), fields(96, 8), sizes)),
        sample_bytes,
        float(start[244:252]) or 1.0,
        n_records,
        int(start[236:244]),
        start[195:197] == "+D",
        start[88:168],
    )


def _read_annotations(path: Path, header: Header) -> tuple[list[float], list[Annotation]]:
    """When each record starts, and the events, both by the file's clock."""
    starts_s: dict[int, float] = {}
    events = []
    for record, content in _annotation_bytes(path, header):
        for onset, duration, texts in _ANNOTATION.findall(content + b"\0"):
            starts_s.setdefault(record, float(onset))
            labels = (
                _without_channel(decoded(text), header) for text in texts.split(b"\x14") if text
            )
            events += [Annotation(float(onset), float(duration or 0), label) for label in labels]
    return list(starts_s.values()), events


def _without_channel(label: str, header: Header) -> str:
    """MNE writes an annotation of one channel as LABEL@@CHANNEL."""
    start, _, channel = label.rpartition("@@")
    return start if start and any(signal.label == channel for signal in header.signals) else label


def _annotation_bytes(path: Path, header: Header) -> Iterator[tuple[int, bytes]]:
    places, record_bytes = [], 0
    for signal in header.signals:
        length = signal.per_record * header.sample_bytes
        places += [(record_bytes, length)] * signal.holds_annotations
        record_bytes += length
    with path.open("rb") as file:
        for record in range(header.n_records if places else 0):
            for offset, length in places:
                file.seek(256 * (len(header.signals) + 1) + record * record_bytes + offset)
                yield record, file.read(length)


def read_edf(path: Path, format_name: str, given_hz: float | None) -> Recording:
    header = _read_header(path, 3 if format_name == "BDF" else 2)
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
    starts_s, annotated = _read_annotations(path, header)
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
