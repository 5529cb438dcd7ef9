"""The decisions for a recording, through the same pipeline as live."""

import logging
from collections.abc import Iterator

from bcid.control.actions import DecisionWithAction, with_action
from bcid.control.permit import MARK_KEYS
from bcid.errors import InputError
from bcid.pipeline.pipeline import Decision, Pipeline
from bcid.recording.model import Recording
from bcid.recording.own.header import present_methods
from bcid.recording.own.read import Part, Run
from bcid.recording.own.tracks import TRACKS
from bcid.study.feeding import change_track, dark_samples, feed_as_live
from bcid.subject.load import AbsentDecoder
from bcid.subject.model import Subject
from bcid.subject.start import start_pipeline

log = logging.getLogger(__name__)

_SAME_TIME_S = 1e-6


def replay_recording(
    recording: Recording, subject: Subject, dark_s: float = 0.0
) -> Iterator[DecisionWithAction]:
    """From a cold start, whatever has been learned about the subject."""
    pipeline, _ = start_pipeline(subject, recording.layout)
    return map(with_action, feed_as_live(pipeline, recording, dark_s))


def replay_run(run: Run, subject: Subject, dark_s: float = 0.0) -> Iterator[DecisionWithAction]:
    """Exactly the live decisions, if `subject` decodes as the run's own does and `dark_s` is 0."""
    return map(with_action, _decisions(run, subject, dark_s))


def _decisions(run: Run, subject: Subject, dark_s: float) -> Iterator[Decision]:
    decoding = ("decoder", "channels", "reference", "mains_hz", "targets_hz")
    as_live = all(getattr(subject, key) == getattr(run.subject, key) for key in decoding)
    if isinstance(subject.decoder, AbsentDecoder):
        absent = f"The {subject.decoder.name} decoder is not installed here, or has other settings"
        if dark_s:
            raise InputError(f"{absent}.", "Install its package, or name another with --decoder.")
        log.warning("%s, so these are the recorded decisions.", absent)
        return _recorded(run)
    if as_live and not dark_s and run.named.header.methods != present_methods(subject):
        return _as_recorded(run)
    return recompute_run(run, subject, as_live, dark_s)


def _as_recorded(run: Run) -> Iterator[Decision]:
    """The decisions that an earlier method made, and a word on what today's would make of them."""
    yield from _recorded(run)
    try:
        n_other, n_all = _n_differing(_recorded(run), recompute_run(run, run.subject, as_live=True))
    except InputError as error:
        outcome = f"Today's cannot be compared. {error.cause}"
    else:
        outcome = f"With today's, {n_other} of {n_all} would differ."
    log.warning(
        "The method has changed since this was recorded, so these are the recorded decisions. %s",
        outcome,
    )


def _recorded(run: Run) -> Iterator[Decision]:
    for part in run.parts():
        for event in part.each_event():
            if event["event"] == "decision":
                values = {key: event[key] for key in ("t", "sample", "best", "command", "scores")}
                yield Decision(**values, reason=event.get("reason"))  # not in every recording


def _n_differing(recorded: Iterator[Decision], today: Iterator[Decision]) -> tuple[int, int]:
    """How many of the recorded decisions today's lack, and of how many. Both come in order."""
    n_other = n_all = 0
    new = next(today, None)
    for old in recorded:
        while new and new.t < old.t - _SAME_TIME_S:
            new = next(today, None)
        is_same = (
            new
            and new.t < old.t + _SAME_TIME_S
            and (new.best, new.command) == (old.best, old.command)
        )
        n_other, n_all = n_other + (not is_same), n_all + 1
    return n_other, n_all


def recompute_run(
    run: Run, subject: Subject, as_live: bool, dark_s: float = 0.0
) -> Iterator[Decision]:
    """By today's method. `as_live` starts the decoder from the state that was recorded."""
    pipeline, origin = None, 0
    for part in run.parts():
        if pipeline is None or part.header.first_sample != origin + pipeline.count:
            origin = part.header.first_sample
            pipeline = _restart(part, subject, as_live)
            pipeline.dark_until = dark_samples(dark_s, pipeline.rate_hz) - origin
        yield from _replay_part(run, part, pipeline, origin)


def _restart(part: Part, subject: Subject, as_live: bool) -> Pipeline:
    header = part.header
    start_s = header.start_s + header.first_sample / header.layout.rate_hz
    if header.first_sample:
        log.warning(
            "The EEG just before %.1f s is missing, so decisions from there on may differ from "
            "the live ones. Keep all of a run's files in one folder.",
            start_s,
        )
    pipeline, _ = start_pipeline(subject, header.layout, header.state if as_live else None, start_s)
    is_same_signal = (subject.channels, subject.reference) == (
        header.subject.channels,
        header.subject.reference,
    )
    if is_same_signal and pipeline.decoder.listens_in_dark:
        pipeline.recall(header.heard)
    pipeline.dark = header.dark
    pipeline.drive_from = _since(header.drive_from, header.first_sample)
    return pipeline


def _since(sample: int | None, origin: int) -> int | None:
    return None if sample is None else sample - origin


def _replay_part(run: Run, part: Part, pipeline: Pipeline, origin: int) -> Iterator[Decision]:
    for item in part.in_order({"gap", *MARK_KEYS, *TRACKS}):
        if not isinstance(item, dict):
            yield from pipeline.push(item)
        elif item["event"] == "gap":
            pipeline.mark_gap(item["lost"])
        elif item["event"] in TRACKS:
            # A file's opening state is rounded differently, and is needed only to start from it.
            if not (item.get("restated") and getattr(pipeline, item["event"]).state()):
                change_track(pipeline, run.track_change(item))
        elif item["event"] == "drive_from":
            pipeline.drive_from = _since(item["from"], origin)
        else:
            setattr(pipeline, item["event"], item[MARK_KEYS[item["event"]]])
