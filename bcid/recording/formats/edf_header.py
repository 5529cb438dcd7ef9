"""What MNE leaves out of an EDF or BDF file: each signal's rate and unit, each record's time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bcid.common.files import decoded
from bcid.errors import InputError
from bcid.recording import limits
from bcid.recording.model import Annotation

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


def read_header(path: Path, sample_bytes: int) -> Header:
    with path.open("rb") as file:
        start = file.read(256).decode("latin-1").replace("\0", " ")
        count = int(start[252:256]) if len(start) == 256 else 1
        limits.check_channels(count)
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
    limits.check_values(n_records * sum(sizes))
    return Header(
        list(map(Signal, fields(0, 16), fields(96, 8), sizes)),
        sample_bytes,
        float(start[244:252]) or 1.0,
        n_records,
        int(start[236:244]),
        start[195:197] == "+D",
        start[88:168],
    )


def read_annotations(path: Path, header: Header) -> tuple[list[float], list[Annotation]]:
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
        places += [
            (record_bytes, signal.per_record * header.sample_bytes)
        ] * signal.holds_annotations
        record_bytes += signal.per_record * header.sample_bytes
    with path.open("rb") as file:
        for record in range(header.n_records if places else 0):
            for offset, length in places:
                file.seek(256 * (len(header.signals) + 1) + record * record_bytes + offset)
                yield record, file.read(length)
