"""Feeds recorded EEG to a pipeline, and gives its decisions as they are made."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from numbers import Real

import numpy as np

from bcid.common.arrays import Floats
from bcid.errors import InputError
from bcid.pipeline.phase_track import PhaseTrack
from bcid.pipeline.pipeline import Decision, Pipeline
from bcid.pipeline.stamps import Gaps
from bcid.recording.model import Recording, TrackChange

log = logging.getLogger(__name__)

_BLOCK = 4096  # samples
_LONGEST_DARK_S = 1e9

_Change = tuple[int, Callable[[], None]]  # what to do to a pipeline before that sample


def dark_samples(dark_s: float, rate_hz: float) -> int:
    """The length of the dark that a user says a recording begins with."""
    given: object = dark_s
    if isinstance(given, bool) or not isinstance(given, Real) or not 0 <= dark_s < math.inf:
        raise InputError(
            f"The time in the dark is {dark_s!r}, but it must be 0 or more seconds.",
            "Give the seconds from the recording's start to the first flicker.",
        )
    return round(min(float(dark_s), _LONGEST_DARK_S) * rate_hz)


def checked_onsets_s(onsets_s: Iterable[float] | None, duration_s: float) -> list[float]:
    """The times at which a user says that every light was at phase 0, in order."""
    if onsets_s is None:
        return []
    remedy = "Give the seconds from the recording's start to each onset, as in [0] or [2.5, 8.5]."
    try:
        given: list[object] = list(onsets_s)
    except TypeError:
        raise InputError(f"`onsets_s` is {onsets_s!r}, which is no list.", remedy) from None
    found = []
    for onset in given:
        if isinstance(onset, bool) or not isinstance(onset, Real) or not math.isfinite(onset):
            raise InputError(f"`onsets_s` holds {onset!r}, which is no time.", remedy)
        found.append(float(onset))
    if max(found, default=0.0) > duration_s:
        raise InputError(
            f"An onset is at {max(found):g} s, but the recording lasts {duration_s:g} s.", remedy
        )
    return sorted(found)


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
    pipeline: Pipeline, recording: Recording, dark_s: float = 0.0, onsets_s: Sequence[float] = ()
) -> Iterator[Decision]:
    """Gives a new pipeline the whole recording, with its gaps and the dark that it begins with.

    Every light was at phase 0 at each of `onsets_s`, and ran freely from there. With none,
    the phases are those that the recording holds, if any.
    """
    _begin_in_dark(pipeline, recording, dark_s)
    return _feed(pipeline, recording, _onsets(pipeline, onsets_s) or _tracks(pipeline, recording))


def feed_as_live(
    pipeline: Pipeline, recording: Recording, dark_s: float = 0.0
) -> Iterator[Decision]:
    """As `feed_recording`, and also with the dark spells and the pauses that it marks."""
    _begin_in_dark(pipeline, recording, dark_s)
    lights = {stop: False for _, stop in recording.dark} | {at: True for at, _ in recording.dark}
    changes: list[_Change] = [
        (at, partial(setattr, pipeline, name, value))
        for name, values in (("dark", lights), ("drive_from", dict(recording.no_driving)))
        for at, value in values.items()
    ]
    return _feed(pipeline, recording, changes + _tracks(pipeline, recording))


def change_track(pipeline: Pipeline, change: TrackChange) -> None:
    """A track is unknown unless each of the decoder's frequencies had a light."""
    track: PhaseTrack = getattr(pipeline, change.track)
    wanted_hz = pipeline.decoder.setup.frequencies_hz
    if all(hz in change.lights for hz in wanted_hz):
        track.set(*zip(*(change.lights[hz] for hz in wanted_hz), strict=True))
    else:
        track.clear()


def _tracks(pipeline: Pipeline, recording: Recording) -> list[_Change]:
    return [(change.sample, partial(change_track, pipeline, change)) for change in recording.tracks]


def _onsets(pipeline: Pipeline, onsets_s: Sequence[float]) -> list[_Change]:
    frequencies_hz, rate_hz = np.array(pipeline.decoder.setup.frequencies_hz), pipeline.rate_hz
    changes: list[_Change] = []
    for onset_s in sorted(onsets_s):
        at = round(max(onset_s, 0.0) * rate_hz)
        cycles = frequencies_hz * (at / rate_hz - onset_s)
        changes.append((at, partial(pipeline.phases.set, cycles, frequencies_hz)))
    return changes


def _feed(pipeline: Pipeline, recording: Recording, changes: list[_Change]) -> Iterator[Decision]:
    """A gap comes before the changes at its sample."""
    gaps: list[_Change] = [
        (at, partial(pipeline.mark_gap, lost)) for at, lost in sorted(recording.gaps)
    ]
    for at, change in sorted([*gaps, *changes], key=lambda pair: pair[0]):
        yield from feed_samples(pipeline, recording.eeg[:, pipeline.count : at])
        change()
    yield from feed_samples(pipeline, recording.eeg[:, pipeline.count :])


def _begin_in_dark(pipeline: Pipeline, recording: Recording, dark_s: float) -> None:
    pipeline.dark_until = dark_samples(dark_s, recording.rate_hz)
    if pipeline.dark_until >= recording.eeg.shape[1] > 0:
        log.warning(
            "The dark covers all %.1f s of the recording, so every decision is idle.",
            recording.duration_s,
        )
