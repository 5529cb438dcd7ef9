"""Text files with a row for each sample."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bcid.common.arrays import Ints, Mask
from bcid.errors import InputError
from bcid.recording.assemble import assemble
from bcid.recording.columns import Column, Role, code_label, with_role
from bcid.recording.formats.vendors import Reading, interpret
from bcid.recording.model import Annotation, Recording
from bcid.recording.text.table import read_table
from bcid.recording.time.timeline import Timeline


def read_delimited(path: Path, rate_hz: float | None) -> Recording:
    table = read_table(path)
    if _numbered([column.name for column in table.columns]):
        table = replace(table, columns=[replace(c, name="") for c in table.columns])
    reading = interpret(table)
    _refuse_words(reading, table.lines)
    samples = _sample_rows(reading)
    if not samples.any():
        raise InputError("It holds no samples of EEG.")
    columns = reading.columns if samples.all() else [_rows(c, samples) for c in reading.columns]
    recording, timeline = assemble(reading.format, columns, reading.roles, reading.rate_hz, rate_hz)
    events = list(_events_between_samples(reading, samples, recording.rate_hz))
    if reading.format == "OpenViBE CSV":
        events += _stimulations(columns, table.lines[samples], timeline)
    notes = table.notes
    missing = np.zeros(recording.eeg.shape[1], bool)
    for column in with_role(columns, reading.roles, Role.EEG):
        missing |= ~np.isfinite(column.values)
    if missing.any():
        first = table.lines[samples][missing.argmax()]
        notes += (f"EEG values are missing in {missing.sum()} rows, first on line {first}.",)
    notes += (*recording.notes, *reading.notes)
    return replace(recording, annotations=(*recording.annotations, *events), notes=notes)


def _numbered(names: Sequence[str]) -> bool:
    """Names that only count the columns from 0 say nothing, and would be taken for positions."""
    return [name for name in names if name] == [str(i) for i in range(sum(map(bool, names)))]


def _refuse_words(reading: Reading, lines: Ints) -> None:
    for position, (column, role) in enumerate(zip(reading.columns, reading.roles, strict=True), 1):
        if role in (Role.EEG, Role.TIME, Role.COUNTER) and column.words is not None:
            row = int(np.argmax(column.words != ""))
            raise InputError(
                f"Line {lines[row]} has {column.words[row][:40]!r} in column "
                f"{column.name or position}, where a number belongs.",
                "Mend or delete that line.",
            )


def _sample_rows(reading: Reading) -> Mask:
    """Rows with no EEG but with something else, such as an event or motion, are not samples."""
    has_eeg, has_other = np.zeros((2, len(reading.columns[0].values)), bool)
    for column, role in zip(reading.columns, reading.roles, strict=True):
        if role is Role.EEG:
            has_eeg |= ~np.isnan(column.values)
        elif role is Role.MARKER and column.words is not None:
            has_other |= (column.words != "") & (np.mean(column.words != "") < 0.5)
    samples: Mask = has_eeg if reading.format == "EmotivPRO CSV" else has_eeg | ~has_other
    samples[: reading.skip_rows] = False
    return samples


def _rows(column: Column, kept: Mask) -> Column:
    words = None if column.words is None else column.words[kept]
    return replace(column, values=column.values[kept], words=words)


def _events_between_samples(
    reading: Reading, samples: Mask, rate_hz: float
) -> Iterator[Annotation]:
    before = np.cumsum(samples)
    for column in with_role(reading.columns, reading.roles, Role.MARKER):
        for row in np.flatnonzero(~samples):
            word, value = "" if column.words is None else column.words[row], column.values[row]
            if word or np.nan_to_num(value):
                yield Annotation(float(before[row] / rate_hz), 0.0, word or code_label(value))


def _stimulations(
    columns: Sequence[Column], lines: Ints, timeline: Timeline
) -> Iterator[Annotation]:
    """OpenViBE's events. One row may hold several, joined by colons."""
    named = {column.name.title(): column for column in columns}
    ids, dates, durations = map(named.get, ("Event Id", "Event Date", "Event Duration"))
    if ids is None or dates is None or durations is None:
        return
    found: list[tuple[float, float, float]] = []
    filled = ~np.isnan(ids.values) | (False if ids.words is None else ids.words != "")
    for row in np.flatnonzero(filled):
        cells = [
            (c.words is not None and c.words[row]) or repr(float(c.values[row]))
            for c in (ids, dates, durations)
        ]
        try:
            lists = [[float(part.replace(",", ".")) for part in cell.split(":")] for cell in cells]
            found += zip(*lists, strict=True)
        except ValueError:
            raise InputError(
                f"Line {lines[row]} does not give a date and a duration for each event.",
                "Mend or clear its events.",
            ) from None
    found.sort(key=lambda event: event[1])
    onsets_s = timeline.onsets_s(np.array([date_s for _, date_s, _ in found]))
    for (code, _, duration_s), onset_s in zip(found, onsets_s.tolist(), strict=True):
        yield Annotation(onset_s, float(np.nan_to_num(duration_s)), code_label(code))
