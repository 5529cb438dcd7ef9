"""XDF files from LabRecorder and other programs."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from bcid.common.arrays import Floats
from bcid.errors import InputError
from bcid.recording import limits
from bcid.recording.assemble import chosen_rate_hz, from_columns, packet_counters
from bcid.recording.columns import Column, Role, code_label, role_by_name, roles_by_names
from bcid.recording.formats.vendors import unicorn_columns
from bcid.recording.formats.xdf_streams import Stream, load, survey, text_of
from bcid.recording.model import Annotation, Recording
from bcid.recording.time.stamps import measured_rate_hz
from bcid.recording.time.timeline import Timeline
from bcid.recording.time.units import without_blanks
from bcid.recording.units import volts_in
from bcid.recording.xdf_chunks import CUT_OFF, DAMAGED, Chunks

_LOWEST_UNTYPED_HZ = 50
_EEG_LIKE_TYPES = ("exg", "signal", "data", "raw", "")
_LABEL_KEYS = ("label", "marker", "event", "name", "type")
_OTHER_CLOCK_S = 600  # markers that all lie further from the EEG than this


def read_xdf(path: Path, rate_hz: float | None, wanted: str | None) -> Recording:
    notes: list[str] = []
    with path.open("rb") as file:
        streams = survey(chunks := Chunks(file))
        stream = _eeg_stream(streams, wanted, chunks, notes)
        markers = [s for s in streams if s is not stream and s.n_samples and _holds_markers(s)]
        limits.check_channels(stream.n_channels)
        limits.check_values(sum(s.n_samples * s.n_channels for s in (stream, *markers)))
        n_texts = sum(s.n_samples * s.n_channels for s in markers if s.is_text)
        limits.check_count(n_texts, limits.MOST_ITEMS, "markers")
        (values, stamps_s, damaged), *loaded = (load(file, s) for s in (stream, *markers))
    if not len(values):
        raise InputError("It is damaged: none of its samples is whole.", "Copy it again.")
    if chunks.is_damaged or damaged or any(is_damaged for *_, is_damaged in loaded):
        notes.append(DAMAGED)
    elif chunks.is_cut_off:
        notes.append(CUT_OFF)
    if (filled_s := without_blanks(stamps_s)) is not None:
        stamps_s = filled_s
    recording, timeline = _recording(stream, values, np.nan_to_num(stamps_s), rate_hz, notes)
    events = list(recording.annotations)
    for other, (codes, times_s, _) in zip(markers, loaded, strict=True):
        onsets_s = timeline.onsets_s(times_s)
        away_s = np.maximum(-onsets_s, onsets_s - recording.duration_s)
        if len(away_s) and (away_s > _OTHER_CLOCK_S).all():
            notes.append(
                f"The clocks of '{other.name}' and '{stream.name}' differ: its {len(away_s)} "
                f"events lie {away_s.min():,.0f} s or more from the EEG, and were left out. "
                "Stamp markers with LSL's local_clock(), or give an events file."
            )
        else:
            events += _markers(other, codes, onsets_s)
    return replace(recording, annotations=tuple(events), notes=(*notes, *timeline.notes))


def _recording(
    stream: Stream, values: Any, stamps_s: Floats, given_hz: float | None, notes: list[str]
) -> tuple[Recording, Timeline]:
    measured_hz = measured_rate_hz(stamps_s) if len(stamps_s) > 1 else None
    rate_hz = chosen_rate_hz(given_hz, stream.rate_hz or measured_hz, notes)
    if measured_hz and abs(measured_hz / rate_hz - 1) > 0.02:
        notes.append(
            f"Its times show {measured_hz:.1f} Hz, not {rate_hz:g} Hz. If so, give --rate."
        )
    described: Sequence[Element | None] = stream.header.findall("desc/channels/channel")
    if len(described) != stream.n_channels:
        described = [None] * stream.n_channels
    columns = [Column(text_of(c, "label"), row) for c, row in zip(described, values.T, strict=True)]
    if not any(column.name for column in columns) and (known := unicorn_columns(columns)):
        columns, roles = known
    else:
        kinds = [text_of(channel, "type") for channel in described]
        typed = [Role.OTHER if kind.lower() == "misc" else role_by_name(kind) for kind in kinds]
        roles = roles_by_names([column.name for column in columns], notes, typed)
    columns = [Column(c.name or f"Ch{n}", c.values) for n, c in enumerate(columns, 1)]
    rows = [row for row, role in enumerate(roles) if role is Role.EEG]
    if not rows:
        names = ", ".join(column.name for column in columns[:12])
        raise InputError(f"The stream '{stream.name}' holds no EEG, only {names}.")
    labels = [columns[row].name for row in rows]
    units_v = [volts_in(text_of(described[row], "unit")) for row in rows]
    timeline = Timeline(rate_hz, stamps_s, packet_counters(columns, roles))
    recording = from_columns(columns, roles, labels, units_v, timeline, notes)
    return replace(recording, format="XDF"), timeline


def _eeg_stream(
    streams: Sequence[Stream], wanted: str | None, chunks: Chunks, notes: list[str]
) -> Stream:
    numeric = [s for s in streams if not s.is_text and s.n_channels]
    if wanted:
        fitting = [s for s in numeric if s.name == wanted]
    else:
        fitting = [s for s in numeric if s.kind == "eeg"]
        if not any(s.n_samples for s in fitting):
            fitting += [
                s for s in numeric if s.kind in _EEG_LIKE_TYPES and s.rate_hz >= _LOWEST_UNTYPED_HZ
            ]
    found = [s for s in fitting if s.n_samples]
    if not found:
        for stream in fitting:
            limits.check_channels(stream.n_channels)
        if chunks.is_damaged:
            raise InputError("It is damaged before its first whole EEG samples.", "Copy it again.")
        if chunks.is_cut_off and (fitting or not any(s.n_samples for s in streams)):
            raise InputError(
                "It is cut off before its first whole EEG samples.",
                "Copy it again. If the recorder was killed as it began, nothing was saved.",
            )
        listing = "; ".join(
            f"'{s.name}' ({s.kind}, {s.rate_hz:g} Hz, {s.n_samples} samples)" for s in streams
        )
        raise InputError(
            f"It holds no {f'stream {wanted!r}' if wanted else 'EEG stream'} with samples. "
            f"Its streams are: {listing or 'none'}.",
            "If one of them is EEG, name it with --stream.",
        )
    largest = max(found, key=lambda stream: stream.n_samples * stream.n_channels)
    if len(found) > 1:
        names = ", ".join(f"'{stream.name}'" for stream in found)
        notes.append(f"Of the EEG streams {names}, '{largest.name}' was read; see --stream.")
    return largest


def _holds_markers(stream: Stream) -> bool:
    named = role_by_name(stream.kind) is Role.MARKER
    is_code = not stream.rate_hz and stream.n_channels == 1
    return 0 < stream.n_channels <= limits.MOST_COLUMNS and (stream.is_text or named or is_code)


def _markers(stream: Stream, codes: Any, onsets_s: Floats) -> Iterator[Annotation]:
    previous = ""
    for onset_s, values in zip(onsets_s.tolist(), codes, strict=True):
        label = _label(values[0]) if stream.is_text else code_label(values[0])
        if label and (stream.is_text or not stream.rate_hz or label not in ("0", previous)):
            yield Annotation(onset_s, 0.0, label)
        previous = label


def _label(marker: str) -> str:
    """A JSON marker goes by its label, as its other fields differ from trial to trial."""
    try:
        fields = json.loads(marker) if marker.startswith("{") else {}
    except (ValueError, RecursionError):
        fields = {}
    return next((str(fields[key]) for key in _LABEL_KEYS if key in fields), marker.strip())
