"""Lines up trials that were stored apart with the steps at which decisions are made."""

import bisect
import math
from dataclasses import replace

import numpy as np

from bcid.recording.labelled import Labelled
from bcid.recording.model import Trial
from bcid.study.scoring import GRID_S


def on_grid(run: Labelled) -> Labelled:
    """With less than a step cut from the end of each piece, so that the next starts on a step.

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


def _joins(run: Labelled) -> list[int]:
    """The gaps of unknown length that lie in no trial. Our own recordings stay as they ran."""
    is_inside = np.zeros(run.recording.eeg.shape[1] + 1, bool)
    for trial in run.trials:
        start, end = (round(s * run.recording.rate_hz) for s in (trial.start_s, trial.end_s))
        is_inside[start + 1 : end] = True
    joins = (at for at, lost in run.recording.gaps if not lost and at > 0 and not is_inside[at])
    return [] if run.ran_with else sorted(set(joins))
