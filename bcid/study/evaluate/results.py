"""The figures of one method, for each subject and overall."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from bcid.common.grouping import grouped
from bcid.common.numbers import read_hz
from bcid.reporting.metrics import confusion_matrix, itr_bits_per_min
from bcid.reporting.statistics import effective_count, mean_interval, wilson_interval
from bcid.study.evaluate.plan import Method
from bcid.study.evaluate.selections import CommandFigures, Selection
from bcid.study.scoring import Outcome, Rates, mean_over_subjects

REST, NO_SIGNAL = "rest", "no signal"


@dataclass(frozen=True)
class ScoredTrial:
    subject: str
    n_targets: int
    outcomes: Sequence[Outcome]  # at least one
    selection: Selection

    @property
    def truth(self) -> str | None:
        return self.outcomes[0].truth


@dataclass(frozen=True)
class Confusion:
    """Windows by where the subject looked (rows) and the best target (columns)."""

    truths: tuple[str, ...]
    answers: tuple[str, ...]
    counts: list[list[int]]

    @classmethod
    def of(cls, scored: Sequence[Outcome]) -> "Confusion":
        pairs = [(o.truth or REST, o.decision.best or NO_SIGNAL) for o in scored]
        names = {name for outcome in scored for name in outcome.decision.scores}
        targets = sorted(names, key=read_hz)
        looked, answered = map(set, zip(*pairs, strict=True))
        truths = tuple(name for name in (*targets, REST) if name in looked)
        answers = (*targets, *answered & {NO_SIGNAL})
        return cls(truths, answers, confusion_matrix(pairs, truths, answers))


@dataclass(frozen=True)
class Score:
    """Shares run from 0 to 1. `trials` and `windows` count those with a target."""

    accuracy: float
    right: float
    wrong: float
    moves_at_rest: float | None
    ci_low: float
    ci_high: float
    chance: float
    itr_bits_per_min: float
    trials: int
    windows: int
    rest_windows: int
    confusion: Confusion
    eeg_s: float  # behind each decision, and the time that `itr_bits_per_min` allows for one
    commanded: float  # this and the rest are those of `CommandFigures`
    command_accuracy: float | None
    command_s: float | None
    command_itr_bits_per_min: float


@dataclass(frozen=True)
class Result:
    method: Method
    overall: Score  # the mean over subjects
    subjects: dict[str, Score]

    @classmethod
    def of(cls, method: Method, trials: Sequence[ScoredTrial]) -> "Result | None":
        """None if no trial has a target. A subject with only rest is left out."""
        groups = grouped(trials, lambda trial: trial.subject)
        groups = {name: own for name, own in groups.items() if any(t.truth for t in own)}
        if not groups:
            return None
        subjects = {name: _score(method, own) for name, own in groups.items()}
        pooled = _score(method, [trial for own in groups.values() for trial in own])
        return cls(method, _overall(list(subjects.values()), pooled), subjects)


def _score(method: Method, trials: Sequence[ScoredTrial]) -> Score:
    scored = [outcome for trial in trials for outcome in trial.outcomes]
    gazing = [trial for trial in trials if trial.truth]
    tallies = [
        (sum(o.decision.best == o.truth for o in t.outcomes), len(t.outcomes)) for t in gazing
    ]
    n_windows = sum(windows for _, windows in tallies)
    rates = Rates.of(scored)
    n_effective = effective_count(tallies, n_windows * (1 - method.overlap))
    ci_low, ci_high = wilson_interval(rates.accuracy, n_effective)
    fewest_targets = min(trial.n_targets for trial in gazing)
    return Score(
        **asdict(rates),
        ci_low=ci_low,
        ci_high=ci_high,
        chance=sum(len(trial.outcomes) / trial.n_targets for trial in gazing) / n_windows,
        itr_bits_per_min=itr_bits_per_min(rates.accuracy, fewest_targets, method.eeg_s),
        trials=len(gazing),
        windows=n_windows,
        rest_windows=len(scored) - n_windows,
        confusion=Confusion.of(scored),
        eeg_s=method.eeg_s,
        **asdict(CommandFigures.of([trial.selection for trial in gazing], fewest_targets)),
    )


def _overall(subjects: Sequence[Score], pooled: Score) -> Score:
    if len(subjects) == 1:
        return pooled
    means = mean_over_subjects(subjects)
    # Subjects may agree by luck, so the interval is never narrower than all their trials allow.
    low, high = mean_interval([subject.accuracy for subject in subjects])
    return replace(
        means,
        ci_low=max(min(low, means.accuracy + pooled.ci_low - pooled.accuracy), 0.0),
        ci_high=min(max(high, means.accuracy + pooled.ci_high - pooled.accuracy), 1.0),
        trials=pooled.trials,
        windows=pooled.windows,
        rest_windows=pooled.rest_windows,
        confusion=pooled.confusion,
    )
