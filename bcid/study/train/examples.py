"""Cuts labelled recordings into windows, through the same pipeline that drives the robot."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from bcid.decoders.base import Decoder, DecoderSettings, Verdict, Window
from bcid.decoders.parts.trained import TrainedDecoder
from bcid.pipeline.montage import Montage
from bcid.pipeline.pipeline import Pipeline
from bcid.recording.model import Recording, Trial
from bcid.study.feeding import feed_recording
from bcid.study.scoring import GRID_S, window_ends_s

_SAME_HZ = 0.02  # so that a trial at 8.571 Hz is one of the 8.57 Hz target's
_OVERLAP = 0.75  # of the windows that a model is fitted to

# The ends of a trial's windows, in seconds from its start.
WindowEnds = Callable[[Trial], Sequence[float]]


class LabelledRun(Protocol):
    @property
    def recording(self) -> Recording: ...

    @property
    def trials(self) -> Sequence[Trial]: ...


@dataclass(frozen=True, eq=False)
class Example:
    run: int
    trial: Trial
    target: int | None  # None at rest
    start_s: float
    end_s: float
    sample: int  # the window's end
    features: Any  # None where the signal is unusable
    for_fitting: bool
    for_scoring: bool


def target_of(frequency_hz: float | None, targets_hz: Sequence[float]) -> int | None:
    misses_hz = [abs(target_hz - (frequency_hz or math.inf)) for target_hz in targets_hz]
    return misses_hz.index(min(misses_hz)) if min(misses_hz) <= _SAME_HZ else None


class _FeatureExtractor(Decoder):
    """Takes the decoder's place in a pipeline, which gives it only usable windows."""

    def __init__(self, decoder: TrainedDecoder[Any], montage: Montage, ends: set[int]) -> None:
        super().__init__(decoder.setup, DecoderSettings(window_s=decoder.window_s, step_s=GRID_S))
        self.pipeline = Pipeline(self, montage, list(map(str, self.setup.frequencies_hz)))
        self.features: dict[int, Any] = {}  # of the windows that end at `ends`
        self._decoder, self._ends = decoder, ends

    def decide(self, window: Window) -> Verdict:
        if self.pipeline.count in self._ends:
            self.features[self.pipeline.count] = self._decoder.features(window)
        return Verdict(np.zeros(len(self.setup.frequencies_hz)), None)


def examples_in(
    number: int,
    run: LabelledRun,
    decoder: TrainedDecoder[Any],
    montage: Montage,
    scored: WindowEnds,
) -> list[Example]:
    """Trials at a frequency that is no target are left out."""
    recording, window_s, targets_hz = run.recording, decoder.window_s, decoder.setup.frequencies_hz

    def samples(trial: Trial, ends_s: Sequence[float]) -> set[int]:
        steps = (math.ceil(max(trial.start_s + s - GRID_S / 2, window_s) / GRID_S) for s in ends_s)
        ends = (round(step * GRID_S * recording.rate_hz) for step in steps)
        return {end for end in ends if end <= recording.eeg.shape[1]}

    plan = []
    for trial in run.trials:
        target = target_of(trial.frequency_hz, targets_hz)
        if target is not None or trial.frequency_hz is None:
            fitted_s = [] if target is None else window_ends_s(trial, window_s, _OVERLAP)
            to_fit = samples(trial, fitted_s)
            plan.append((trial, target, to_fit, samples(trial, scored(trial))))
    wanted = {end for *_, to_fit, to_score in plan for end in to_fit | to_score}
    extractor = _FeatureExtractor(decoder, montage, wanted)
    list(feed_recording(extractor.pipeline, recording))
    return [
        Example(
            number,
            trial,
            target,
            (end - decoder.window_samples) / recording.rate_hz,
            end / recording.rate_hz,
            end,
            extractor.features.get(end),
            end in to_fit and end in extractor.features,
            end in to_score,
        )
        for trial, target, to_fit, to_score in plan
        for end in sorted(to_fit | to_score)
    ]
