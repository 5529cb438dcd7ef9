"""XDF files from LabRecorder and other programs, through pyxdf."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bcid.common.arrays import Floats
from bcid.errors import InputError
from bcid.recording.assemble import chosen_rate_hz, marker_events
from bcid.recording.columns import Column, Role, code_label, role_by_name
from bcid.recording.limits import check_values
from bcid.recording.model import Annotation, Recording
from bcid.recording.timing import gaps_in, measured_rate_hz
from bcid.recording.xdf_streams import DAMAGED, Stream, load_streams

_LOWEST_UNTYPED_HZ = 50
_EEG_LIKE_TYPES = ("exg", "signal", "data", "raw", "")
_LABEL_KEYS = ("label", "marker", "event", "name", "type")
_UNITS_V = {"v": 1.0, "volts": 1.0, "mv": 1e-3, "millivolts": 1e-3}


def read_xdf(path: Path, rate_hz: float | None, wanted: str | None) -> Recording:
    streams, _, damaged = load_streams(str(path))
    notes = [DAMAGED] if damaged else []
    stream = _eeg_stream(streams, wanted, notes)
    check_values(stream["time_series"].size)
    signals, stamps_s = np.array(stream["time_series"].T, float, order="C"), stream["time_stamps"]
    file_hz = _rate_hz(stream) or (measured_rate_hz(stamps_s) if len(stamps_s) > 1 else None)
    rate_hz = chosen_rate_hz(rate_hz, file_hz, notes)
    effective_hz = float(stream["info"].get("effective_srate") or rate_hz)
    if abs(effective_hz / rate_hz - 1) > 0.02:
        notes.append(
            f"Its times show {effective_hz:.1f} Hz, not {rate_hz:g} Hz. If so, give --rate."
        )
    described = _channels(stream, len(signals))
    names = [_text(channel, "label") or f"Ch{n}" for n, channel in enumerate(described, 1)]
    roles = [_role(name, _text(c, "type")) for name, c in zip(names, described, strict=True)]
    rows = [row for row, role in enumerate(roles) if role is Role.EEG]
    if not rows:
        raise InputError(
            f"The stream '{_name(stream)}' holds no EEG, only {', '.join(names[:12])}."
        )
    triggers = [Column(names[r], signals[r]) for r, role in enumerate(roles) if role is Role.MARKER]
    events = marker_events(triggers, rate_hz)
    for other in streams:
        if other is not stream and _holds_markers(other):
            events += _markers(other, stamps_s, rate_hz)
    return Recording(
        signals[rows],
        rate_hz,
        tuple(names[row] for row in rows),
        tuple(events),
        gaps_in(stamps_s, rate_hz),
        unit_v=_UNITS_V.get(_text(described[rows[0]], "unit").lower(), 1e-6),
        format="XDF",
        others={name: signals[r].copy() for r, name in enumerate(names) if r not in rows},
        notes=tuple(notes),
    )


def _child(node: Any, key: str) -> Any:
    return (node.get(key) or [None])[0] if isinstance(node, dict) else None


def _text(node: Any, key: str) -> str:
    return str(_child(node, key) or "").strip()


def _name(stream: Stream) -> str:
    return _text(stream["info"], "name")


def _type(stream: Stream) -> str:
    return _text(stream["info"], "type").lower()


def _rate_hz(stream: Stream) -> float:
    return float(_text(stream["info"], "nominal_srate") or 0)


def _is_text(stream: Stream) -> bool:
    return _text(stream["info"], "channel_format") == "string"


def _eeg_stream(streams: Sequence[Stream], wanted: str | None, notes: list[str]) -> Stream:
    numeric = [s for s in streams if not _is_text(s) and len(s["time_stamps"])]
    if wanted:
        found = [s for s in numeric if _name(s) == wanted]
    else:
        found = [s for s in numeric if _type(s) == "eeg"] or [
            s for s in numeric if _type(s) in _EEG_LIKE_TYPES and _rate_hz(s) >= _LOWEST_UNTYPED_HZ
        ]
    if not found:
        listing = "; ".join(
            f"'{_name(s)}' ({_type(s)}, {_rate_hz(s):g} Hz, {len(s['time_stamps'])} samples)"
            for s in streams
        )
        raise InputError(
            f"It holds no {f'stream {wanted!r}' if wanted else 'EEG stream'} with samples. "
            f"Its streams are: {listing or 'none'}.",
            "If one of them is EEG, name it with --stream.",
        )
    largest = max(found, key=lambda stream: stream["time_series"].size)
    if len(found) > 1:
        names = ", ".join(f"'{_name(stream)}'" for stream in found)
        notes.append(f"Of the EEG streams {names}, '{_name(largest)}' was read; see --stream.")
    return largest


def _channels(stream: Stream, count: int) -> list[Any]:
    described = (_child(_child(stream["info"], "desc"), "channels") or {}).get("channel", [])
    return list(described) if len(described) == count else [None] * count


def _role(name: str, kind: str) -> Role:
    if kind.lower() in ("eog", "ecg", "emg", "misc"):
        return Role.OTHER
    roles = (role_by_name(name), role_by_name(kind))
    return next((role for role in roles if role not in (None, Role.EEG) and role), Role.EEG)


def _holds_markers(stream: Stream) -> bool:
    named = role_by_name(_type(stream)) is Role.MARKER
    return (
        _is_text(stream)
        or named
        or (not _rate_hz(stream) and np.shape(stream["time_series"])[1:] == (1,))
    )


def _markers(stream: Stream, stamps_s: Floats, rate_hz: float) -> Iterator[Annotation]:
    # Placed by the samples around them, as the amplifier's clock drifts from its nominal rate.
    times_s = stream["time_stamps"]
    inside_s = np.clip(times_s, stamps_s[0], stamps_s[-1])
    onsets_s = (
        np.interp(inside_s, stamps_s, np.arange(len(stamps_s)) / rate_hz) + times_s - inside_s
    )
    is_text, regular, previous = _is_text(stream), _rate_hz(stream) > 0, ""
    for onset_s, values in zip(onsets_s.tolist(), stream["time_series"], strict=True):
        label = _label(values[0]) if is_text else code_label(values[0])
        if label and (is_text or not regular or label not in ("0", previous)):
            yield Annotation(onset_s, 0.0, label)
        previous = label


def _label(marker: str) -> str:
    """A JSON marker goes by its label, as its other fields differ from trial to trial."""
    try:
        fields = json.loads(marker) if marker.startswith("{") else {}
    except (ValueError, RecursionError):
        fields = {}
    return next((str(fields[key]) for key in _LABEL_KEYS if key in fields), marker.strip())
