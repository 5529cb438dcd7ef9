"""Writes a run as a series of XDF files, each of which opens at any moment."""

import contextlib
import errno
import os
import shutil
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from bcid.common.arrays import Floats
from bcid.common.files import write_atomically
from bcid.common.paths import subject_folder
from bcid.recording.own import chunks
from bcid.recording.own.header import EEG_STREAM, EVENT_STREAM, Event, Header
from bcid.recording.own.tracks import LatestTracks

_MB = 1_000_000


class RunWriter:
    def __init__(self, header: Header) -> None:
        subject = header.subject
        self.folder = subject.recording.folder or subject_folder(subject.subject) / "recordings"
        self.path: Path | None = None  # of the open part
        self._header, self._settings = header, subject.recording
        started = datetime.fromisoformat(header.started)
        self.name = f"{subject.subject}-{started:%Y%m%d-%H%M%S}-{header.run[:4]}"
        self._eeg: list[Floats] = []
        self._events: list[Event] = []
        self._flushed = self._count = 0  # samples
        self._drive_from, self._dark = header.drive_from, header.dark
        self._tracks = LatestTracks(header.layout.rate_hz)
        self._descriptor = self._size = self._parts = self._part_start = self._part_events = 0

    def follows_on(self, first_sample: int) -> bool:
        return first_sample == self._count

    def add_eeg(self, first_sample: int, eeg: Floats) -> None:
        """Take (channels, samples). After a hole, flush first: a new part starts here."""
        if not self.follows_on(first_sample):
            self.close()
            self._flushed = first_sample
        self._eeg.append(eeg)
        self._count = first_sample + eeg.shape[1]

    def add_event(self, event: Event) -> None:
        self._events.append(event)

    def flush(self) -> None:
        """Put all that was added on the disk. After an `OSError` it is gone, and the part ends."""
        if not (self._eeg or self._events):
            return
        try:
            if self._size >= self._settings.file_mb * _MB and self._eeg:
                self.close()
            self._check_room()
            events = self._events
            if self.path is None:
                self._open_part()
                events = self._tracks.restated(self._flushed) + events
            self._append(self._waiting_bytes(events))
            self._part_events += len(events)
        except OSError:
            self.close()
            raise
        finally:
            self.discard()

    def discard(self) -> None:
        """Forget what was added since the last flush."""
        for event in self._events:
            self._tracks.follow(event)
            if event["event"] == "drive_from":
                self._drive_from = event["from"]
            elif event["event"] == "dark":
                self._dark = event["dark"]
        self._eeg, self._events, self._flushed = [], [], self._count

    def close(self) -> None:
        if self.path is None:
            return
        span_s = self._time_s(self._part_start), self._time_s(self._flushed - 1)
        with contextlib.suppress(OSError):  # readers do without footers
            self._append(
                chunks.footer(EEG_STREAM, *span_s, self._flushed - self._part_start)
                + chunks.footer(EVENT_STREAM, *span_s, self._part_events)
            )
        with contextlib.suppress(OSError):
            os.close(self._descriptor)
        self.path, self._size = None, 0

    def _time_s(self, sample: int) -> float:
        return self._header.start_s + sample / self._header.layout.rate_hz

    def _waiting_bytes(self, events: list[Event]) -> bytes:
        # Events go first, so that a cut-off file has no EEG without the events that govern it.
        content = b""
        if events:
            times_s = [self._time_s(event["sample"]) for event in events]
            content += chunks.event_samples(events, times_s)
        if self._eeg:
            since_s = np.arange(self._flushed, self._count) / self._header.layout.rate_hz
            content += chunks.eeg_samples(np.hstack(self._eeg), self._header.start_s + since_s)
        return content

    def _check_room(self) -> None:
        self.folder.mkdir(mode=0o750, parents=True, exist_ok=True)
        if shutil.disk_usage(self.folder).free < self._settings.keep_free_mb * _MB:
            raise OSError(errno.ENOSPC, f"less than {self._settings.keep_free_mb:g} MB is free")

    def _open_part(self) -> None:
        path = self.folder / f"{self.name}-{self._parts + 1:04d}.xdf"
        opening = chunks.opening(
            replace(
                self._header,
                first_sample=self._flushed,
                drive_from=self._drive_from,
                dark=self._dark,
                heard=[] if self._flushed else self._header.heard,
            )
        )
        write_atomically(path, opening)
        self._parts += 1
        self._descriptor = os.open(path, os.O_WRONLY | os.O_APPEND)
        self.path, self._size = path, len(opening)
        self._part_start, self._part_events = self._flushed, 0

    def _append(self, content: bytes) -> None:
        try:
            written = 0
            while written < len(content):
                written += os.write(self._descriptor, content[written:])
            os.fsync(self._descriptor)
        except OSError:
            os.ftruncate(self._descriptor, self._size)  # leave no half chunk
            raise
        self._size += len(content)
