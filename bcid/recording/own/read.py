"""Reads our own recordings: a run, which may lie in several files."""

import glob
import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from bcid.recording.limits import check_values
from bcid.recording.model import Annotation, Recording, Spans, TrackChange, channel_names
from bcid.recording.own.events import label_of
from bcid.recording.own.header import Event
from bcid.recording.own.part import Part as Part
from bcid.recording.own.part import format_version
from bcid.recording.own.tracks import TRACKS
from bcid.recording.xdf_chunks import DAMAGED
from bcid.subject.model import Subject

log = logging.getLogger(__name__)


def is_own(path: Path) -> bool:
    return path.is_file() and format_version(path) is not None


def read_part(path: Path) -> Part:
    part = Part(path)
    if part.is_damaged:
        log.warning("%s: %s", path.name, DAMAGED)
    return part


@dataclass(frozen=True)
class Run:
    """The part at `path`, with the other parts of its run that lie beside it."""

    path: Path
    named: Part

    @property
    def subject(self) -> Subject:
        return self.named.header.subject

    def rate_notes(self, given_hz: float | None) -> tuple[str, ...]:
        rate_hz = self.named.header.layout.rate_hz
        if given_hz in (None, rate_hz):
            return ()
        return (f"--rate is ignored, as bcid recorded it at {rate_hz:g} Hz.",)

    def paths(self) -> list[Path]:
        numbered = re.fullmatch(r"(.*-[0-9a-f]{4})-\d{4,}\.xdf", self.path.name)
        if not numbered:
            return [self.path]
        found = self.path.parent.glob(f"{glob.escape(numbered[1])}-*[0-9].xdf")
        return sorted(found, key=lambda path: (len(path.name), path.name))

    def parts(self) -> Iterator[Part]:
        """In order, and one at a time, since a run can be larger than memory."""
        for path in self.paths():
            part = self.named if path.name == self.path.name else read_part(path)
            if part.header.run == self.named.header.run:
                yield part

    def track_change(self, event: Event, first_sample: int = 0) -> TrackChange:
        lights = zip(event["cycles"] or (), event["frequencies_hz"] or (), strict=False)
        by_hz = dict(zip(self.subject.targets_hz.values(), lights, strict=False))
        return TrackChange(max(event["sample"] - first_sample, 0), event["event"], by_hz)

    def outline(self) -> Recording:
        """The named part, whose `eeg` has its length but no rows."""
        part, layout = self.named, self.named.header.layout
        first, annotations, gaps, tracks = part.header.first_sample, [], [], []
        lights, permits = [(first, part.header.dark)], [(first, part.header.drive_from)]
        for event in part.each_event():
            index = event["sample"] - first
            if (label := label_of(event)) and index >= 0:
                length = event["samples"] if event["event"] == "trial" else 0
                annotations.append(
                    Annotation(index / layout.rate_hz, length / layout.rate_hz, label)
                )
            elif event["event"] == "gap" and 0 < index < part.n_samples:
                gaps.append((index, event["lost"]))
            elif event["event"] in TRACKS:
                tracks.append(self.track_change(event, first))
            elif event["event"] == "dark":
                lights.append((event["sample"], event["dark"]))
            elif event["event"] == "drive_from":
                permits.append((event["sample"], event["from"]))
        return Recording(
            np.empty((0, part.n_samples)),
            layout.rate_hz,
            channel_names(layout.labels),
            tuple(annotations),
            tuple(gaps),
            format="bcid XDF",
            conditions=part.header.conditions,
            simulated=part.header.simulated,
            dark=_within(part, _dark_spans(lights, part.end_sample)),
            no_driving=_within(part, _no_driving_spans(permits, part.end_sample)),
            tracks=tuple(tracks),
        )

    def recording(self) -> Recording:
        """The named part alone, so that a folder of parts counts nothing twice."""
        check_values(self.named.n_samples * len(self.named.header.layout.labels))
        return replace(self.outline(), eeg=self.named.stretch(0, self.named.n_samples))


def _dark_spans(lights: Sequence[tuple[int, bool]], end: int) -> Iterator[tuple[int, int]]:
    """From each sample at which the frame went dark or lit."""
    for (start, is_dark), (stop, _) in pairwise([*lights, (end, False)]):
        if is_dark:
            yield start, stop


def _no_driving_spans(
    permits: Sequence[tuple[int, int | None]], end: int
) -> Iterator[tuple[int, int]]:
    """From each sample at which `drive_from` changed, and its new value."""
    withdrawn_at = None
    for sample, drive_from in [*permits, (end, None)]:
        start = sample if withdrawn_at is None else withdrawn_at
        if drive_from is not None:
            yield min(start, drive_from - 1), drive_from
        withdrawn_at = start if drive_from is None else None
    yield start, end


def _within(part: Part, spans: Iterable[tuple[int, int]]) -> Spans:
    """Counted from the part's first sample, and not the run's."""
    first = part.header.first_sample
    cut = ((max(start - first, 0), min(stop - first, part.n_samples)) for start, stop in spans)
    return tuple((start, stop) for start, stop in cut if start < stop)


def read_run(path: Path) -> Run:
    return Run(path, read_part(path))
