"""Feeds recorded EEG to a pipeline, and gives its decisions as they are made."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from numbers import Real

from bcid.common.arrays import Floats
from bcid.errors import InputError
from bcid.pipeline.pipeline import Decision, Pipeline
from bcid.pipeline.stamps import Gaps
from bcid.recording.model import Recording

log = logging.getLogger(__name__)

_BLOCK = 4096  # samples
_LONGEST_DARK_S = 1e9


def dark_samples(dark_s: float, rate_hz: float) -> int:
    """The length of the dark that a user says a recording begins with."""
    given: object = dark_s
    if isinstance(given, bool) or not isinstance(given, Real) or not 0 <= dark_s < math.inf:
        raise InputError(
            f"The time in the dark is {dark_s!r}, but it must be 0 or more seconds.",
            "Give the seconds from the recording's start to the first flicker.",
        )
    return round(min(float(dark_s), _LONGEST_DARK_S) * rate_hz)


def feed_samples(pipeline: Pipeline, eeg: Floats) -> Iterator[Decision]:
    """Take (all of the stream's channels, samples)."""
    for start in range(0, eeg.shape[1], _BLOCK):
        yield from pipeline.push(eeg[:, start : start + _BLOCK])


def feed_with_gaps(pipeline: Pipeline, eeg: Floats, gaps: Gaps) -> Iterator[Decision]:
    start = 0
    for index, lost_samples in sorted(gaps):
        yield from feed_samples(pipeline, eeg[:, start:index])
        pipeline.mark_gap(lost_samples)
        start = index
    yield from feed_samples(pipeline, eeg[:, start:])


def feed_recording(
    pipeline: Pipeline, recording: Recording, dark_s: float = 0.0
) -> Iterator[Decision]:
    """Gives a new pipeline the whole recording, with its gaps and the dark that it begins with."""
    return feed_as_live(pipeline, replace(recording, dark=(), no_driving=()), dark_s)


def feed_as_live(
    pipeline: Pipeline, recording: Recording, dark_s: float = 0.0
) -> Iterator[Decision]:
    """As `feed_recording`, and also with the dark spells and the pauses that it marks."""
    pipeline.dark_until = dark_samples(dark_s, recording.rate_hz)
    if pipeline.dark_until >= recording.eeg.shape[1] > 0:
        log.warning(
            "The dark covers all %.1f s of the recording, so every decision is idle.",
            recording.duration_s,
        )
    losses = defaultdict(list)
    for at, lost_samples in recording.gaps:
        losses[at].append(lost_samples)
    lights = {stop: False for _, stop in recording.dark} | {at: True for at, _ in recording.dark}
    permits = dict(recording.no_driving)
    for at in sorted({*losses, *lights, *permits, recording.eeg.shape[1]}):
        yield from feed_samples(pipeline, recording.eeg[:, pipeline.count : at])
        for lost_samples in losses[at]:
            pipeline.mark_gap(lost_samples)
        pipeline.dark = lights.get(at, pipeline.dark)
        pipeline.drive_from = permits.get(at, pipeline.drive_from)
