"""Gazes at known targets, from which `adaptive` is given a head start."""

from collections.abc import Sequence
from typing import NamedTuple

from bcid.common.arrays import Floats, NamedArrays
from bcid.decoders.base import Setup
from bcid.pipeline.pipeline import Pipeline
from bcid.subject.model import Subject

_GAZE_SHIFT_S = 0.75  # from a cue until the response is there
_SHORTEST_S = 1.0
_NEEDED_S = 3.0  # at each target, to be worth more than what was learned before


class Gaze(NamedTuple):
    frequency_hz: float
    eeg: Floats  # (channels, samples), referenced
    phases: Floats | None  # (samples,), in cycles


def cued_gaze(pipeline: Pipeline, target: str, start: int, end: int) -> Gaze | None:
    """Between those samples, which have just been pushed. None if too little of it is left."""
    ring, mender, rate_hz = pipeline.ring, pipeline.mender, pipeline.rate_hz
    first = mender.position(start) + round(_GAZE_SHIFT_S * rate_hz)
    since_first = min(ring.count - first, ring.capacity)
    length = since_first - (ring.count - mender.position(end))
    if length < _SHORTEST_S * rate_hz:
        return None
    index, phases = pipeline.targets.index(target), pipeline.phases.latest(since_first)
    return Gaze(
        pipeline.decoder.setup.frequencies_hz[index],
        pipeline.montage.referenced(ring.latest(since_first)[:, :length], pipeline.health.usable),
        None if phases is None else phases[index, :length],
    )


def can_teach(subject: Subject, setup: Setup, gazes: Sequence[Gaze]) -> bool:
    return subject.decoder.name == "adaptive" and all(
        sum(gaze.eeg.shape[1] for gaze in gazes if gaze.frequency_hz == hz)
        >= _NEEDED_S * setup.rate_hz
        for hz in setup.frequencies_hz
    )


def taught_state(subject: Subject, setup: Setup, gazes: Sequence[Gaze]) -> NamedArrays:
    from bcid.decoders.adaptive.head_start import head_start

    return head_start(setup, subject.decoder, gazes)
