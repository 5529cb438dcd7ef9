"""Reads our own recordings: a run, which may lie in several files."""

import glob
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bcid.recording.limits import check_values
from bcid.recording.model import Annotation, Recording
from bcid.recording.own.events import label_of
from bcid.recording.own.part import Part as Part
from bcid.recording.own.part import format_version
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

    def outline(self) -> Recording:
        """The named part, whose `eeg` has its length but no rows."""
        part, layout = self.named, self.named.header.layout
        annotations, gaps = [], []
        for event in part.each_event():
            index = event["sample"] - part.header.first_sample
            if (label := label_of(event)) and index >= 0:
                length = event["samples"] if event["event"] == "trial" else 0
                annotations.append(
                    Annotation(index / layout.rate_hz, length / layout.rate_hz, label)
                )
            elif event["event"] == "gap" and 0 < index < part.n_samples:
                gaps.append((index, event["lost"]))
        return Recording(
            np.empty((0, part.n_samples)),
            layout.rate_hz,
            tuple(label or f"Ch{position}" for position, label in enumerate(layout.labels, 1)),
            tuple(annotations),
            tuple(gaps),
            format="bcid XDF",
            conditions=part.header.conditions,
            simulated=part.header.simulated,
        )

    def recording(self) -> Recording:
        """The named part alone, so that a folder of parts counts nothing twice."""
        check_values(self.named.n_samples * len(self.named.header.layout.labels))
        return replace(self.outline(), eeg=self.named.stretch(0, self.named.n_samples))


def read_run(path: Path) -> Run:
    return Run(path, read_part(path))
