"""One of our own files, read a stretch at a time, also after a kill or a power cut."""

import bisect
import contextlib
import re
from array import array
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import chain
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from bcid.common.arrays import Floats
from bcid.errors import InputError
from bcid.recording import xdf_chunks as xdf
from bcid.recording.limits import MOST_EVENTS_BYTES, MOST_OWN_HEADER_BYTES, check_count, check_rate
from bcid.recording.own.chunks import STAMP_BYTES, sample_type
from bcid.recording.own.events import events_in
from bcid.recording.own.header import (
    EEG_STREAM,
    EVENT_STREAM,
    FORMAT_TAG,
    FORMAT_VERSION,
    HEADER_TAG,
    Event,
    Header,
)

_PIECE_BYTES = 2**20
_PIECE_SAMPLES = 4096
_STREAM_FACTS = (xdf.STREAM_HEADER, xdf.CLOCK_OFFSET, xdf.STREAM_FOOTER)


def format_version(path: Path) -> int | None:
    with contextlib.suppress(OSError), path.open("rb") as file:
        head = file.read(200)
        if found := re.match(rb"XDF:.*<%b>(\d+)<" % FORMAT_TAG.encode(), head, re.DOTALL):
            return int(found[1])
    return None


class Part:
    """As far as the file went when it was opened. Events' samples count from the run's start."""

    def __init__(self, path: Path) -> None:
        if (version := format_version(path)) not in range(1, FORMAT_VERSION + 1):
            raise InputError(f"{path} has recording format {version}.", "Upgrade bcid to read it.")
        self.path, self.n_samples, self.is_damaged = path, 0, False
        self._firsts, self._places = array("q"), array("q")  # of each chunk of EEG
        self._event_spans = array("q")  # the start and the end of each chunk of events
        try:
            with path.open("rb") as file:
                self._survey(xdf.Chunks(file))
        except InputError as error:
            raise InputError(f"{path}: {error.cause}", error.remedy) from None

    @property
    def end_sample(self) -> int:
        return self.header.first_sample + self.n_samples

    @cached_property
    def eeg(self) -> Floats:
        """All of it at once, as (channels, samples)."""
        return self.stretch(0, self.n_samples)

    @cached_property
    def events(self) -> list[Event]:
        return list(self.each_event())

    def in_order(self, kinds: Collection[str]) -> Iterator[Floats | Event]:
        """Its EEG, in pieces of (channels, samples), with the events of these kinds in place."""
        done = 0
        for event in chain((e for e in self.each_event() if e["event"] in kinds), [None]):
            stop = min(event["sample"] if event else self.end_sample, self.end_sample)
            stop -= self.header.first_sample
            for start in range(done, stop, _PIECE_SAMPLES):
                yield self.stretch(start, min(start + _PIECE_SAMPLES, stop))
            done = max(done, stop)
            if event:
                yield event

    def stretch(self, start: int, stop: int) -> Floats:
        """(channels, samples), counted from this file's first."""
        start, stop = max(start, 0), min(stop, self.n_samples)
        eeg, at = np.empty((len(self.header.layout.labels), max(stop - start, 0))), start
        size = self._sample.itemsize
        while at < stop:
            index = bisect.bisect_right(self._firsts, at) - 1
            chunk_end = self._firsts[index + 1] if index + 1 < len(self._firsts) else stop
            count = min(stop, chunk_end, at + _PIECE_BYTES // size + 1) - at
            place = self._places[index] + (at - self._firsts[index]) * size
            samples = np.frombuffer(self._bytes(place, count * size), self._sample)
            eeg[:, at - start : at - start + count] = samples["eeg"].T
            at += count
        return eeg

    def each_event(self) -> Iterator[Event]:
        for index in range(0, len(self._event_spans), 2):
            start, end = self._event_spans[index : index + 2]
            yield from filter(None, events_in(self._bytes(start, end - start)))

    def _bytes(self, place: int, count: int) -> bytes:
        with contextlib.suppress(OSError), self.path.open("rb", buffering=0) as file:
            file.seek(place)
            if len(content := file.read(count)) == count:
                return content
        raise InputError(f"{self.path} was moved or changed while it was read.", "Try again.")

    def _survey(self, chunks: xdf.Chunks) -> None:
        found = iter(chunks)
        self.header = _header(chunks, next(found, None))
        self._sample = sample_type(len(self.header.layout.labels))
        # No sample after a broken chunk can be placed, as they are counted from the first.
        for chunk in found:
            if (chunk.tag, chunk.stream) == (xdf.SAMPLES, EEG_STREAM):
                is_whole = self._add_eeg(chunk)
            elif (chunk.tag, chunk.stream) == (xdf.SAMPLES, EVENT_STREAM):
                is_whole = True
                self.is_damaged |= not (self._add_events(chunk) or chunks.ends_in_zeros(chunk))
            else:
                is_whole = chunk.tag in _STREAM_FACTS and not self._is_samples(chunk)
            if not is_whole:
                self.is_damaged |= not chunks.ends_in_zeros(chunk)
                return
        self.is_damaged |= chunks.is_damaged

    def _is_samples(self, chunk: xdf.Chunk) -> bool:
        """Under another tag."""
        return chunk.tag != xdf.CLOCK_OFFSET and self._bytes(chunk.content, 1) != b"<"

    def _add_eeg(self, chunk: xdf.Chunk) -> bool:
        size = self._sample.itemsize
        if chunk.end - chunk.content != chunk.n_samples * size:
            return False
        step = (_PIECE_BYTES // size + 1) * size
        for place in range(chunk.content, chunk.end, step):
            if set(self._bytes(place, min(step, chunk.end - place))[::size]) != {STAMP_BYTES}:
                return False
        if chunk.n_samples:
            self._firsts.append(self.n_samples)
            self._places.append(chunk.content)
            self.n_samples += chunk.n_samples
        return True

    def _add_events(self, chunk: xdf.Chunk) -> bool:
        check_count(chunk.end - chunk.content, MOST_EVENTS_BYTES, "bytes of events at a time")
        self._event_spans.extend((chunk.content, chunk.end))
        events = list(events_in(self._bytes(chunk.content, chunk.end - chunk.content)))
        return len(events) == chunk.n_samples and None not in events


def _header(chunks: xdf.Chunks, chunk: xdf.Chunk | None) -> Header:
    if chunk is None and chunks.is_cut_off:
        raise InputError("It is cut off before its first samples.", "Copy it again.")
    damaged = InputError("Its header is damaged.", "Copy it again.")
    if chunk is None:
        raise damaged
    check_count(chunk.end - chunk.content, MOST_OWN_HEADER_BYTES, "bytes in its header")
    if b"<!ENTITY" in (xml := chunks.content(chunk)):
        raise damaged
    try:
        header = Header.from_json(ElementTree.fromstring(xml).findtext(HEADER_TAG, ""))
        check_rate(header.layout.rate_hz)
    except InputError:
        raise
    except Exception as error:  # XML, JSON, base 64 and ZIP each have errors of their own
        raise damaged from error
    return header
