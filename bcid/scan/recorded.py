"""Scans, read back from their recordings."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from bcid.decoders.base import DecoderSettings
from bcid.errors import InputError
from bcid.pipeline.mending import mend_whole
from bcid.pipeline.montage import Montage
from bcid.recording.own.header import Event
from bcid.recording.own.read import Part, Run, is_own, read_run
from bcid.scan.model import Epoch, Scan

_MARGIN_S = 0.5


def read_scans(paths: Iterable[Path]) -> list[Scan]:
    """Those in these files and folders, the oldest first. Other recordings are passed over."""
    scans: dict[tuple[str, str], Scan] = {}
    runs = {started: _flickers(run) for started, run in _runs(paths)}
    for _, flickers in sorted(runs.items()):
        for found in flickers:
            scan = scans.setdefault((found.subject.subject, found.name), found)
            if scan is not found:
                scan.epochs += found.epochs
                scan.refresh_hz = found.refresh_hz or scan.refresh_hz
    return list(scans.values())


def _runs(paths: Iterable[Path]) -> Iterator[tuple[tuple[str, str], Run]]:
    """Each run once, with its start and its id."""
    seen: set[Path] = set()
    for path in paths:
        if not (path.is_dir() or is_own(path)):
            raise InputError(
                f"{path} {'is not a recording by bcid' if path.exists() else 'does not exist'}.",
                "Name the folder that `bcid scan` printed.",
            )
        for file in sorted(path.rglob("*.xdf")) if path.is_dir() else [path]:
            if file.resolve() not in seen and is_own(file):
                run = read_run(file)
                seen.update(part.resolve() for part in run.paths())
                yield (run.named.header.started, run.named.header.run), run


def _flickers(run: Run) -> list[Scan]:
    """Each as a scan of one epoch. One may straddle files, so the latest are kept at hand."""
    header, found = run.named.header, []
    recent: list[Part] = []
    waiting: list[Event] = []
    for part in run.parts():
        follows = bool(recent) and recent[-1].end_sample == part.header.first_sample
        oldest = part.header.first_sample - 2 * run.subject.scan.on_s * header.layout.rate_hz
        recent = [*(old for old in recent if follows and old.end_sample > oldest), part]
        waiting += [event for event in part.events if event["event"] == "trial" and "scan" in event]
        ready = [e for e in waiting if e["sample"] + e["samples"] <= part.end_sample]
        waiting = waiting[len(ready) :]
        found += [
            _flicker(event, recent)
            for event in ready
            if event["sample"] >= recent[0].header.first_sample
        ]
    return found


def _flicker(event: Event, parts: list[Part]) -> Scan:
    header = parts[0].header
    subject, layout = header.subject, header.layout
    montage = Montage.find(layout.labels, subject.channels, subject.reference)
    # With some EEG to either side, from which a gap at the flicker's edge was filled.
    margin = round(_MARGIN_S * layout.rate_hz)
    start = max(event["sample"] - margin, header.first_sample)
    end = min(event["sample"] + event["samples"] + margin, parts[-1].end_sample)
    pieces = []
    for part in parts:
        first = part.header.first_sample
        pieces.append(part.eeg[list(montage.rows), max(start - first, 0) : max(end - first, 0)])
    gaps = tuple(
        (gap["sample"] - start, gap["lost"])
        for part in parts
        for gap in part.events
        if gap["event"] == "gap" and start < gap["sample"] < end
    )
    mender = mend_whole(np.hstack(pieces), gaps, layout.rate_hz, subject.mains_hz)
    since_start = mender.ring.count - mender.position(event["sample"] - start)
    usable, n_channels = np.array(event["usable"], bool), montage.n_channels
    eeg = montage.referenced(mender.ring.latest(since_start)[:, : event["samples"]], usable)
    lines_hz = tuple(event.get("dark_lines_hz", ()))
    light = tuple(event["light"]) if event.get("light") else None
    epoch = Epoch(event["frequency_hz"], eeg, usable[:n_channels], layout.rate_hz, lines_hz, light)
    names = montage.names[:n_channels]
    frames = [e for part in parts for e in part.events if e["event"] == "frame"]
    return Scan(
        event["scan"],
        subject.changed(decoder=DecoderSettings()),  # the recorded one was only the scan's own
        names,
        [epoch],
        event["source"],
        header.simulated,
        frames[-1].get("refresh_hz") if frames else None,
    )
