"""The events in our own recordings: what each must hold, and what it is called as an annotation."""

import json
from collections.abc import Iterator
from types import UnionType

from bcid.recording.model import COMMAND_PREFIX
from bcid.recording.own.chunks import STAMP_BYTES
from bcid.recording.own.header import Event
from bcid.recording.own.tracks import TRACKS, is_whole
from bcid.recording.xdf_chunks import number_at

_FIELDS: dict[str, dict[str, type | UnionType]] = {
    "decision": {"t": float | int, "best": str | None, "command": str, "scores": dict},
    "gap": {"lost": int},
    "dark": {"dark": bool},
    "halted": {"halted": bool},
    "drive_from": {"from": int | None},
    "trial": {"samples": int, "frequency_hz": float | int | None},
    "command": {"command": str},
    "fault": {"kind": str},
}


def events_in(content: bytes) -> Iterator[Event | None]:
    """From a chunk's samples, with None for one that is broken."""
    at = 0
    while at < len(content) and content[at] == STAMP_BYTES:
        try:
            length, at = number_at(content, at + 1 + STAMP_BYTES)
        except ValueError:
            return
        yield _event(content[at : at + length])
        at += length


def _event(text: bytes) -> Event | None:
    try:
        event = json.loads(text)
        fields = {"event": str, "sample": int} | _FIELDS.get(event["event"], {})
        if event["event"] in TRACKS and not is_whole(event):
            return None
        return event if all(isinstance(event[key], kind) for key, kind in fields.items()) else None
    except (ValueError, KeyError, TypeError, RecursionError):
        return None


def label_of(event: Event) -> str | None:
    match event["event"]:
        case "trial":
            frequency_hz = event["frequency_hz"]
            return "rest" if frequency_hz is None else f"{frequency_hz:g} Hz"
        case "command":
            return f"{COMMAND_PREFIX}{event['command']}"
        case "fault":
            return f"fault {event['kind']}"
        case "pause" | "resume":
            return str(event["event"])
    return None
