"""The windows of a labelled set that every contender is given, and the score of its answers."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

from bcid.pipeline.montage import Montage
from bcid.reporting.metrics import itr_bits_per_min
from benchmarks.datasets import SETS

LONGEST_S = 3.0


@dataclass(frozen=True)
class Cut:
    """Windows of one length, which end so long after each trial's start."""

    length_s: float
    ends_s: tuple[float, ...]


# When a trial's one answer may be given. The first 1/8 s or 1 s is left for the eye and the brain.
_ANSWER_CUTS = (
    *(Cut(end_s - 0.125, (end_s,)) for end_s in (1, 1.5, 2, 3)),
    *(Cut(end_s - 1, (end_s,)) for end_s in (2, 3, 4)),
)
EARLY = Cut(1.125, (1.25,))


class Material:
    def __init__(self, name: str, data: Path) -> None:
        self.name, self.labelled = name, SETS[name]
        self.runs = self.labelled.runs(data)
        self.targets_hz = self.labelled.frequencies_hz
        recordings = [run.recording for run in self.runs]
        self.rate_hz = recordings[0].rate_hz
        self.mains_hz = self.labelled.mains_hz
        self.eegs = [
            r.eeg[list(Montage.find(r.channels, self.labelled.channels).rows)] for r in recordings
        ]
        last_s = max(self.labelled.window_ends_s)  # a recording may end before its last window
        self.trials = [
            [t for t in run.trials if t.frequency_hz and t.start_s + last_s <= whole.duration_s]
            for run, whole in zip(self.runs, recordings, strict=True)
        ]
        shortest_s = min(t.end_s - t.start_s for trials in self.trials for t in trials)
        self.answer_cuts = [cut for cut in _ANSWER_CUTS if cut.ends_s[0] <= shortest_s]
        self.has_long_trials = shortest_s >= LONGEST_S
        self.is_scored_early = self.labelled.window_ends_s == EARLY.ends_s

    def scored(self, length_s: float) -> Cut:
        """They end at the same moments for every length, and none reaches out of its trial."""
        ends_s = tuple(s for s in self.labelled.window_ends_s if s >= LONGEST_S)
        return Cut(length_s, ends_s or (LONGEST_S,))

    def ends(self, cut: Cut) -> list[list[int]]:
        """For each run, in samples."""
        return [
            [round((trial.start_s + s) * self.rate_hz) for trial in trials for s in cut.ends_s]
            for trials in self.trials
        ]

    def accuracies(self, cut: Cut, answers: Sequence[int | None]) -> list[float]:
        """Each subject's, from a target's index for each window."""
        truths = [
            (run.subject, self.targets_hz.index(trial.frequency_hz or 0))
            for run, trials in zip(self.runs, self.trials, strict=True)
            for trial in trials
            for _ in cut.ends_s
        ]
        hits = defaultdict(list)
        for (subject, truth), answer in zip(truths, answers, strict=True):
            hits[subject].append(float(answer == truth))
        return [mean(own) for own in hits.values()]

    def itr(self, cut: Cut, accuracies: Sequence[float]) -> float:
        """For one answer a trial, which takes the time from the cue to its window's end."""
        (seconds,) = cut.ends_s
        return mean(itr_bits_per_min(a, len(self.targets_hz), seconds) for a in accuracies)
