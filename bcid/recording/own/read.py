"""Reads our own recordings, also after a kill or a power cut."""

import contextlib
import glob
import io
import json
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bcid.common.arrays import Floats
from bcid.errors import InputError
from bcid.recording.limits import check_values
from bcid.recording.model import Annotation, Recording
from bcid.recording.own.chunks import is_unfinished, whole_chunks
from bcid.recording.own.header import FORMAT_TAG, FORMAT_VERSION, HEADER_TAG, Event, Header
from bcid.recording.xdf_streams import DAMAGED, load_streams
from bcid.subject.model import Subject

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Part:
    """One file. Its events' samples count from the start of the run."""

    header: Header
    eeg: Floats  # (channels, samples)
    events: list[Event]

    @property
    def end_sample(self) -> int:
        return self.header.first_sample + int(self.eeg.shape[1])


def _format_version(path: Path) -> int | None:
    with contextlib.suppress(OSError), path.open("rb") as file:
        head = file.read(200)
        if found := re.match(rb"XDF:.*<%b>(\d+)<" % FORMAT_TAG.encode(), head, re.DOTALL):
            return int(found[1])
    return None


def is_own(path: Path) -> bool:
    return path.is_file() and _format_version(path) is not None


def read_part(path: Path) -> Part:
    if (version := _format_version(path)) not in range(1, FORMAT_VERSION + 1):
        raise InputError(f"{path} has recording format {version}.", "Upgrade bcid to read it.")
    content = path.read_bytes()
    whole = whole_chunks(content)
    ends_cleanly = is_unfinished(content[len(whole) :])
    del content  # a file can be large
    try:
        (eeg, events), about, damaged = load_streams(
            io.BytesIO(whole), synchronize_clocks=False, dejitter_timestamps=False
        )
        header = Header.from_json(about["info"][HEADER_TAG][0])
        samples = np.asarray(eeg["time_series"], float).reshape(-1, len(header.layout.labels))
        if damaged or not ends_cleanly:
            log.warning("%s: %s", path.name, DAMAGED)
        return Part(header, samples.T, list(_events(events["time_series"])))
    except InputError as error:
        raise InputError(f"{path}: {error.cause}", error.remedy) from None
    except Exception as error:  # pyxdf raises every kind of error for a damaged file
        raise InputError(f"{path} is damaged ({error!r}).", "Copy it again.") from error


def _events(samples: list[list[str]]) -> Iterator[Event]:
    for (text,) in samples:
        with contextlib.suppress(ValueError):  # a power cut can leave zeros in the last
            yield json.loads(text)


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

    def recording(self) -> Recording:
        """This part alone, so that a folder of parts counts nothing twice."""
        part, layout = self.named, self.named.header.layout
        check_values(part.eeg.size)
        first, n_samples = part.header.first_sample, part.eeg.shape[1]
        annotations = (
            Annotation(
                (event["sample"] - first) / layout.rate_hz,
                event.get("samples", 0) / layout.rate_hz,
                label,
            )
            for event in part.events
            if (label := _label(event)) and event["sample"] >= first
        )
        gaps = ((e["sample"] - first, e["lost"]) for e in part.events if e["event"] == "gap")
        return Recording(
            np.ascontiguousarray(part.eeg),
            layout.rate_hz,
            tuple(label or f"Ch{position}" for position, label in enumerate(layout.labels, 1)),
            tuple(annotations),
            tuple(gap for gap in gaps if 0 < gap[0] < n_samples),
            format="bcid XDF",
        )


def _label(event: Event) -> str | None:
    match event["event"]:
        case "trial":
            frequency_hz = event["frequency_hz"]
            return "rest" if frequency_hz is None else f"{frequency_hz:g} Hz"
        case "command":
            return f"command {event['command']}"
        case "fault":
            return f"fault {event['kind']}"
        case "pause" | "resume":
            return str(event["event"])
    return None


def read_run(path: Path) -> Run:
    return Run(path, read_part(path))
