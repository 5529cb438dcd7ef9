"""The streams of an XDF file: first only their headers and sizes, then the samples of some."""

import io
import logging
import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element, ParseError, fromstring

import pyxdf

from bcid.recording import limits
from bcid.recording.xdf_chunks import (
    CLOCK_OFFSET,
    MAGIC,
    SAMPLES,
    STREAM_HEADER,
    Chunk,
    Chunks,
)

# The least that a value takes
_VALUE_BYTES = {
    "int8": 1,
    "int16": 2,
    "int32": 4,
    "int64": 8,
    "float32": 4,
    "double64": 8,
    "string": 2,
}


@dataclass
class Stream:
    header: Element
    name: str
    kind: str
    n_channels: int
    rate_hz: float
    value_format: str
    chunks: list[Chunk] = field(default_factory=list)
    n_samples: int = 0

    @property
    def is_text(self) -> bool:
        return self.value_format == "string"

    def can_hold(self, chunk: Chunk) -> bool:
        """Whether the chunk's length fits the samples that it claims, each with a stamp or none."""
        least = chunk.n_samples * (1 + self.n_channels * _VALUE_BYTES[self.value_format])
        spare = chunk.end - chunk.content - least
        return spare >= 0 and (self.is_text or (spare <= 8 * chunk.n_samples and spare % 8 == 0))


def text_of(node: Element | None, tag: str) -> str:
    return "" if node is None else (node.findtext(tag) or "").strip()


def survey(chunks: Chunks) -> list[Stream]:
    streams: dict[int, Stream] = {}
    for chunk in chunks:
        stream = streams.get(chunk.stream)
        if chunk.tag == STREAM_HEADER and not stream:
            limits.check_count(len(streams) + 1, limits.MOST_STREAMS, "streams")
            limits.check_count(chunk.end - chunk.start, limits.MOST_HEADER_BYTES, "header bytes")
            if stream := _stream(chunks.content(chunk)):
                streams[chunk.stream] = stream
            chunks.is_damaged |= not stream
        elif chunk.tag in (SAMPLES, CLOCK_OFFSET):
            if not stream or (chunk.tag == SAMPLES and not stream.can_hold(chunk)):
                chunks.is_damaged = True
            elif chunk.tag == SAMPLES or _is_offset(chunks.content(chunk)):
                stream.chunks.append(chunk)
                stream.n_samples += chunk.n_samples
    return list(streams.values())


def _is_offset(content: bytes) -> bool:
    return all(abs(value) < 1e12 for value in struct.unpack("<dd", content))


def _stream(xml: bytes) -> Stream | None:
    if b"<!ENTITY" in xml:  # they can multiply a small header, and LSL writes none
        return None
    try:
        header = fromstring(xml.decode("utf-8", "replace"))
        count, rate = text_of(header, "channel_count"), text_of(header, "nominal_srate")
        rate_hz = float(rate.replace(",", ".") or 0)
        name, kind = text_of(header, "name"), text_of(header, "type").lower()
        stream = Stream(header, name, kind, int(count), rate_hz, text_of(header, "channel_format"))
    except (ParseError, ValueError):
        return None
    is_valid = stream.value_format in _VALUE_BYTES and stream.n_channels >= 0
    return stream if is_valid and 0 <= rate_hz < math.inf else None


def load(file: BinaryIO, stream: Stream) -> tuple[Any, Any, bool]:
    """Its values (samples, channels), its stamps on the recorder's clock, and if any are damaged.

    The stamps keep their jitter. pyxdf would smooth them across dropouts, which shifts events.
    """
    logger, damage = logging.getLogger("pyxdf"), _Damage()
    logger.addHandler(damage)
    try:
        source = io.BytesIO()
        source.writelines(_pieces(file, stream))
        source.seek(0)
        (loaded,), _ = pyxdf.load_xdf(source, dejitter_timestamps=False)
    finally:
        logger.removeHandler(damage)
    return loaded["time_series"], loaded["time_stamps"], damage.found


def _pieces(file: BinaryIO, stream: Stream) -> Iterator[bytes]:
    """A file of only this stream's undamaged chunks."""
    header = (
        f"<info><name>-</name><channel_count>{stream.n_channels}</channel_count>"
        f"<nominal_srate>{stream.rate_hz}</nominal_srate>"
        f"<channel_format>{stream.value_format}</channel_format></info>"
    ).encode()
    yield MAGIC + struct.pack("<BIHI", 4, len(header) + 6, STREAM_HEADER, stream.chunks[0].stream)
    yield header
    for chunk in stream.chunks:
        file.seek(chunk.start)
        yield file.read(chunk.end - chunk.start)


class _Damage(logging.Handler):
    """pyxdf reads on past damage, and only logs it, with a traceback."""

    found = False

    def emit(self, record: logging.LogRecord) -> None:
        self.found |= record.levelno >= logging.ERROR
