"""The decisions for a recording, through the same pipeline as live."""

import logging
from collections.abc import Iterator

from bcid.common.arrays import NamedArrays
from bcid.pipeline.pipeline import Decision, Pipeline
from bcid.recording.model import Recording
from bcid.recording.own.read import Part, Run
from bcid.study.feeding import feed_recording, feed_samples
from bcid.subject.model import Subject
from bcid.subject.start import start_pipeline

log = logging.getLogger(__name__)


def replay_recording(recording: Recording, subject: Subject) -> Iterator[Decision]:
    """From a cold start, whatever has been learned about the subject."""
    pipeline, _ = start_pipeline(subject, recording.layout)
    yield from feed_recording(pipeline, recording)


def replay_run(run: Run, subject: Subject) -> Iterator[Decision]:
    """Exactly the live decisions, if `subject` decodes as the run's own does."""
    decoding = ("decoder", "channels", "reference", "mains_hz", "targets")
    as_live = all(getattr(subject, key) == getattr(run.subject, key) for key in decoding)
    pipeline, origin = None, 0
    for part in run.parts():
        if pipeline is None or part.header.first_sample != origin + pipeline.count:
            origin = part.header.first_sample
            pipeline = _restart(part, subject, part.header.state if as_live else None)
        yield from _replay_part(part, pipeline, origin)


def _restart(part: Part, subject: Subject, state: NamedArrays | None) -> Pipeline:
    header = part.header
    start_s = header.start_s + header.first_sample / header.layout.rate_hz
    if header.first_sample:
        log.warning(
            "The EEG just before %.1f s is missing, so decisions from there on may differ from "
            "the live ones. Keep all of a run's files in one folder.",
            start_s,
        )
    pipeline, _ = start_pipeline(subject, header.layout, state, start_s)
    pipeline.drive_from = _since(header.drive_from, header.first_sample)
    return pipeline


def _since(sample: int | None, origin: int) -> int | None:
    return None if sample is None else sample - origin


def _replay_part(part: Part, pipeline: Pipeline, origin: int) -> Iterator[Decision]:
    done = 0
    for event in part.events:
        if event["event"] not in ("gap", "drive_from"):
            continue
        index = event["sample"] - part.header.first_sample
        yield from feed_samples(pipeline, part.eeg[:, done:index])
        done = max(done, index)
        if event["event"] == "gap":
            pipeline.mark_gap(event["lost"])
        else:
            pipeline.drive_from = _since(event["from"], origin)
    yield from feed_samples(pipeline, part.eeg[:, done:])
