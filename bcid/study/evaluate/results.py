"""The figures of one method, for each subject and overall: by window, and by first command."""

import bisect
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from statistics import mean

from bcid.common.grouping import grouped
from bcid.common.numbers import read_hz
from bcid.pipeline.pipeline import Decision
from bcid.ports import IDLE
from bcid.recording.model import Trial
from bcid.reporting.metrics import confusion_matrix, itr_bits_per_min
from bcid.reporting.statistics import effective_count, mean_interval, wilson_interval
from bcid.study.evaluate.plan import Method
from bcid.study.scoring import GRID_S, Outcome, Rates, mean_over_subjects, target_name

REST, NO_SIGNAL = "rest", "no signal"


@dataclass(frozen=True)
class Selection:
    """A trial's first command."""

    seconds: float  # since the cue; with no command, to the trial's end
    is_right: bool | None  # None with no command


def first_command(
    decisions: Sequence[Decision],
    trial: Trial,
    window_s: float,
    can_idle: bool,
    lead_s: float = 0.0,
) -> Selection:
    """For a trial with a target, whose cue came `lead_s` before its start.

    A decoder that can idle answers when it starts a command. Any other command may be left over
    from the last gaze, so it counts only once a whole window lies within the trial.
    """
    cue_s, settled_s = trial.start_s - lead_s, trial.start_s + window_s - GRID_S / 2
    first = bisect.bisect_right(decisions, cue_s + GRID_S / 2, key=lambda d: d.t)
    for index in range(first, len(decisions)):
        decision, before = decisions[index], decisions[index - 1].command if index else IDLE
        if decision.t > trial.end_s + GRID_S / 2:
            break
        starts = can_idle and decision.command != before
        if decision.command != IDLE and (starts or decision.t >= settled_s):
            is_right = decision.command == target_name(trial.frequency_hz or 0)
            return Selection(decision.t - cue_s, is_right)
    return Selection(trial.end_s - cue_s, None)


@dataclass(frozen=True)
class CommandFigures:
    """Shares run from 0 to 1. The second and third are None where no trial gave a command."""

    commanded: float  # of the trials
    command_accuracy: float | None
    command_s: float | None  # the mean time from the cue
    command_itr_bits_per_min: float

    @classmethod
    def of(cls, selections: Sequence[Selection], n_targets: int) -> "CommandFigures":
        """A trial with no command carries no bits, and costs all of its time."""
        given = [selection for selection in selections if selection.is_right is not None]
        if not given:
            return cls(0.0, None, None, 0.0)
        accuracy = sum(bool(selection.is_right) for selection in given) / len(given)
        each_s = sum(selection.seconds for selection in selections) / len(given)
        return cls(
            len(given) / len(selections),
            accuracy,
            mean(selection.seconds for selection in given),
            itr_bits_per_min(accuracy, n_targets, each_s),
        )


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
