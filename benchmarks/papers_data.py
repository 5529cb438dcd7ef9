"""The recordings that the papers' claims are tested on, and a plain way to score a decoder."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bcid.decoders.base import DecoderSettings, Setup, Window
from bcid.decoders.registry import build_decoder
from bcid.pipeline.montage import Montage
from bcid.study.scoring import Outcome, window_ends_s
from bcid.study.train.training import Training
from benchmarks.datasets import SETS, Run

Hits = dict[str, list[tuple[float, bool]]]  # for each subject: a window's target, and if it won


@dataclass(frozen=True)
class Cohort:
    runs: Sequence[Run]
    frequencies_hz: tuple[float, ...]
    channels: Sequence[str | int]
    mains_hz: float = 50.0


def labelled_set(data: Path, name: str, channels: Sequence[str] = (), skip_s: float = 0) -> Cohort:
    """`skip_s` leaves out the start of each trial, while the gaze moves."""
    found = SETS[name]
    runs = [
        replace(run, trials=tuple(replace(t, start_s=t.start_s + skip_s) for t in run.trials))
        for run in found.runs(data)
    ]
    return Cohort(runs, found.frequencies_hz, channels or found.channels, found.mains_hz)


def untrained_hits(cohort: Cohort, settings: DecoderSettings, overlap: float = 0.0) -> Hits:
    """For a decoder that needs no model and keeps no evidence."""
    hits: Hits = defaultdict(list)
    for run in cohort.runs:
        recording = run.recording
        eeg = recording.eeg[list(Montage.find(recording.channels, cohort.channels).rows)]
        setup = Setup(recording.rate_hz, cohort.frequencies_hz, len(eeg), cohort.mains_hz)
        decoder = build_decoder(setup, settings)
        length, usable = decoder.window_samples, np.ones(len(eeg), bool)
        for trial in run.trials:
            for end_s in window_ends_s(trial, settings.window_s, overlap):
                end = round((trial.start_s + end_s) * recording.rate_hz)
                if trial.frequency_hz and length <= end <= eeg.shape[1]:
                    verdict = decoder.decide(
                        Window(eeg[:, end - length : end], usable, False, length)
                    )
                    won = verdict.choice == cohort.frequencies_hz.index(trial.frequency_hz)
                    hits[run.subject].append((trial.frequency_hz, won))
    return hits


def percent(hits: Hits, only_hz: Iterable[float] = ()) -> list[float]:
    """Each subject's accuracy, on the trials of these targets or of all."""
    wanted = set(only_hz)
    return [
        100 * float(np.mean([won for hz, won in windows if not wanted or hz in wanted]))
        for windows in hits.values()
    ]


def cross_validated(training: Training) -> list[Outcome]:
    """The outcomes of all folds, in the order of the runs and their trials, rest included."""
    found = {example: outcome for fold in training.folds() for example, outcome in fold.items()}
    return [found[example] for example in training.examples if example.for_scoring]
