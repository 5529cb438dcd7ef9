"""Scores a decoder on a labelled recording. The labels never reach the decoder."""

import bisect
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import mean
from typing import TypeVar

import numpy as np

from bcid.common.arrays import NamedArrays
from bcid.decoders.base import DecoderSettings, Setup
from bcid.decoders.registry import build_decoder
from bcid.pipeline.montage import Montage
from bcid.pipeline.pipeline import Decision, Pipeline
from bcid.ports import IDLE
from bcid.recording.labelled import Labelled
from bcid.recording.model import Recording, Trial
from bcid.study.feeding import checked_onsets_s, feed_recording

GRID_S = 0.25  # the step between decisions, wherever they are scored

Figures = TypeVar("Figures")


def target_name(frequency_hz: float) -> str:
    return f"{frequency_hz:g} Hz"


def decode(
    recording: Recording,
    frequencies_hz: Sequence[float],
    settings: DecoderSettings,
    channels: Sequence[str | int],
    reference: str | int | None = None,
    mains_hz: float = 50.0,
    state: NamedArrays | None = None,
    dark_s: float = 0.0,
    onsets_s: Iterable[float] | None = None,
    names: Sequence[str] = (),
) -> list[Decision]:
    """Every decision from the first sample on, with targets named by `names` or `target_name`.

    No light flickered for the first `dark_s` seconds. Every light was at phase 0 at each of
    `onsets_s`, and ran freely from there.
    """
    onsets_s = checked_onsets_s(onsets_s, recording.duration_s)
    montage = Montage.find(recording.channels, channels, reference)
    setup = Setup(recording.rate_hz, tuple(frequencies_hz), montage.n_channels, mains_hz)
    decoder = build_decoder(setup, settings)
    if state:
        decoder.restore(state)
    pipeline = Pipeline(decoder, montage, names or list(map(target_name, frequencies_hz)))
    return list(feed_recording(pipeline, recording, dark_s, onsets_s))


def on_grid(run: Labelled) -> Labelled:
    """Cuts less than a step from the end of each epoch, so that the next starts on a step.

    A trial's first and last windows would otherwise reach over its joins, and count as misses.
    """
    recording, rate_hz = run.recording, run.recording.rate_hz
    starts = [0, *_joins(run)]
    if len(starts) == 1:
        return run
    ends, step = [*starts[1:], recording.eeg.shape[1]], GRID_S * rate_hz
    places = [0]  # where each piece starts afterwards, and where the last ends
    for start, end in zip(starts, ends, strict=True):
        furthest = places[-1] + end - start
        steps = math.floor((furthest + 0.5) / step)
        places.append(max(round((steps - (round(steps * step) > furthest)) * step), places[-1]))

    def moved(sample: float, piece: int) -> float:
        return min(sample - starts[piece] + places[piece], places[piece + 1])

    def piece_of(sample: float) -> int:
        return bisect.bisect_right(starts, sample + 0.5) - 1

    trials = []
    for trial in run.trials:
        piece = piece_of(trial.start_s * rate_hz)
        start_s, end_s = (moved(s * rate_hz, piece) / rate_hz for s in (trial.start_s, trial.end_s))
        trials.append(Trial(start_s, end_s, trial.frequency_hz))
    kept = np.concatenate([s + np.arange(n) for s, n in zip(starts, np.diff(places), strict=True)])
    gaps = tuple((int(moved(at, piece_of(at))), lost) for at, lost in recording.gaps)
    shortened = replace(recording, eeg=recording.eeg[:, kept], gaps=gaps, annotations=())
    return replace(run, recording=shortened, trials=tuple(trials))


def epochs_on_grid(joined: Recording, frequencies_hz: Sequence[float | None]) -> Labelled:
    """Epochs of equal length that lie end to end, each as a trial at its frequency."""
    epoch_s = joined.duration_s / len(frequencies_hz)
    trials = tuple(Trial(n * epoch_s, (n + 1) * epoch_s, hz) for n, hz in enumerate(frequencies_hz))
    return on_grid(Labelled("", "", joined, trials))


def _joins(run: Labelled) -> list[int]:
    """The gaps of unknown length that lie in no trial. Our own recordings stay as they ran."""
    is_inside = np.zeros(run.recording.eeg.shape[1] + 1, bool)
    for trial in run.trials:
        start, end = (round(s * run.recording.rate_hz) for s in (trial.start_s, trial.end_s))
        is_inside[start + 1 : end] = True
    joins = (at for at, lost in run.recording.gaps if not lost and at > 0 and not is_inside[at])
    return [] if run.ran_with else sorted(set(joins))


def window_ends_s(trial: Trial, window_s: float, overlap: float = 0.0) -> list[float]:
    """The ends of the windows that fit in a trial, in seconds after its start.

    They are counted back from its end, so that any time left over falls in the gaze shift.
    """
    length_s, step_s = trial.end_s - trial.start_s, max(window_s * (1 - overlap), GRID_S)
    count = math.floor((length_s - window_s + GRID_S / 2) / step_s) + 1
    return [length_s - index * step_s for index in reversed(range(count))]


@dataclass(frozen=True)
class Outcome:
    """The decision for one scored window, beside the truth (None at rest)."""

    truth: str | None
    decision: Decision


def outcomes(
    decisions: Sequence[Decision], trials: Sequence[Trial], window_ends_s: Sequence[float]
) -> list[Outcome]:
    """The decision nearest to each of `window_ends_s`, which count from a trial's start."""
    found = []
    for trial in trials:
        truth = None if trial.frequency_hz is None else target_name(trial.frequency_hz)
        for end_s in window_ends_s:
            index = bisect.bisect_left(
                decisions, trial.start_s + end_s - GRID_S / 2, key=lambda d: d.t
            )
            if index < len(decisions):
                found.append(Outcome(truth, decisions[index]))
    return found


@dataclass(frozen=True)
class Rates:
    """Shares from 0 to 1. `moves_at_rest` is None where there is no rest."""

    accuracy: float
    right: float
    wrong: float
    moves_at_rest: float | None

    @classmethod
    def of(cls, scored: Sequence[Outcome]) -> "Rates":
        looking = [outcome for outcome in scored if outcome.truth is not None]
        resting = [outcome for outcome in scored if outcome.truth is None]
        return cls(
            sum(o.decision.best == o.truth for o in looking) / len(looking),
            sum(o.decision.command == o.truth for o in looking) / len(looking),
            sum(o.decision.command not in (o.truth, IDLE) for o in looking) / len(looking),
            sum(o.decision.command != IDLE for o in resting) / len(resting) if resting else None,
        )


def mean_over_subjects(subjects: Sequence[Figures]) -> Figures:
    """Each figure's mean over those who have it, however long their recordings.

    A field that is no number is the first subject's.
    """
    means = {}
    for name in vars(subjects[0]):
        if values := [v for own in subjects if isinstance(v := getattr(own, name), int | float)]:
            means[name] = mean(values)
    return replace(subjects[0], **means)  # type: ignore[type-var]
