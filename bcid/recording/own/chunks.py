"""The chunks of an XDF file, as bytes."""

import json
import struct
from collections.abc import Sequence
from xml.sax.saxutils import escape

import numpy as np

from bcid.common.arrays import Floats
from bcid.recording import xdf_chunks as xdf
from bcid.recording.own.header import (
    EEG_STREAM,
    EVENT_STREAM,
    FORMAT_TAG,
    FORMAT_VERSION,
    HEADER_TAG,
    Event,
    Header,
)

STAMP_BYTES = 8
_LENGTH = struct.Struct("<BI")  # how many bytes the length has, and the length


def _length(value: int) -> bytes:
    return _LENGTH.pack(4, value)


def _chunk(tag: int, content: bytes, stream: int | None = None) -> bytes:
    if stream is not None:
        content = struct.pack("<I", stream) + content
    return _length(len(content) + 2) + struct.pack("<H", tag) + content


def sample_type(n_channels: int) -> np.dtype[np.void]:
    return np.dtype([("size", "u1"), ("stamp", "<f8"), ("eeg", "<f8", (n_channels,))])


def _elements(**values: object) -> str:
    """XML cannot hold control characters at all; the header's JSON keeps labels exactly."""
    texts = {tag: "".join(filter(str.isprintable, str(value))) for tag, value in values.items()}
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for tag, text in texts.items())


def _info(xml: str) -> bytes:
    return f'<?xml version="1.0"?><info>{xml}</info>'.encode()


def opening(header: Header) -> bytes:
    """All that comes before the samples."""
    about = {FORMAT_TAG: FORMAT_VERSION, "datetime": header.started, HEADER_TAG: header.as_json()}
    channels = "".join(
        f"<channel>{_elements(label=label, type='EEG')}</channel>" for label in header.layout.labels
    )
    eeg = _elements(
        name="bcid EEG",
        type="EEG",
        channel_count=len(header.layout.labels),
        nominal_srate=header.layout.rate_hz,
        channel_format="double64",
    )
    events = _elements(
        name="bcid events",
        type="Markers",
        channel_count=1,
        nominal_srate=0,
        channel_format="string",
    )
    same_clock = struct.pack("<dd", header.start_s, 0.0)
    return b"".join(
        [
            xdf.MAGIC,
            _chunk(xdf.FILE_HEADER, _info(_elements(version="1.0", **about))),
            _chunk(
                xdf.STREAM_HEADER,
                _info(f"{eeg}<desc><channels>{channels}</channels></desc>"),
                EEG_STREAM,
            ),
            _chunk(xdf.STREAM_HEADER, _info(f"{events}<desc/>"), EVENT_STREAM),
            _chunk(xdf.CLOCK_OFFSET, same_clock, EEG_STREAM),
            _chunk(xdf.CLOCK_OFFSET, same_clock, EVENT_STREAM),
        ]
    )


def eeg_samples(eeg: Floats, stamps_s: Floats) -> bytes:
    """From (channels, samples) and (samples,)."""
    samples = np.empty(len(stamps_s), sample_type(len(eeg)))
    samples["size"], samples["stamp"], samples["eeg"] = STAMP_BYTES, stamps_s, eeg.T
    return _chunk(xdf.SAMPLES, _length(len(samples)) + samples.tobytes(), EEG_STREAM)


def event_samples(events: Sequence[Event], stamps_s: Sequence[float]) -> bytes:
    parts = [_length(len(events))]
    for event, stamp_s in zip(events, stamps_s, strict=True):
        text = json.dumps(event).encode()
        parts += [struct.pack("<Bd", STAMP_BYTES, stamp_s), _length(len(text)), text]
    return _chunk(xdf.SAMPLES, b"".join(parts), EVENT_STREAM)


def footer(stream: int, first_s: float, last_s: float, n_samples: int) -> bytes:
    xml = _elements(first_timestamp=first_s, last_timestamp=last_s, sample_count=n_samples)
    return _chunk(xdf.STREAM_FOOTER, _info(xml), stream)
