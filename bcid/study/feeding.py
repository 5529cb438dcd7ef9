"""Feeds recorded EEG to a pipeline, and gives its decisions as they are made."""

from collections.abc import Iterator

from bcid.common.arrays import Floats
from bcid.pipeline.pipeline import Decision, Pipeline
from bcid.pipeline.stamps import Gaps
from bcid.recording.model import Recording

_BLOCK = 4096  # samples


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


def feed_recording(pipeline: Pipeline, recording: Recording) -> Iterator[Decision]:
    """Gives a new pipeline the whole recording, and tells it of the gaps."""
    return feed_with_gaps(pipeline, recording.eeg, recording.gaps)
