"""`adaptive` on real EEG: `python -m benchmarks.adaptive sets|release|caution|variations`."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf
from pathlib import Path
from statistics import mean, median

import click
import numpy as np
from threadpoolctl import threadpool_limits

from bcid.common.arrays import NamedArrays
from bcid.decoders.registry import decoder_settings
from bcid.errors import BcidError
from bcid.pipeline.pipeline import Decision
from bcid.ports import IDLE
from bcid.recording.model import Trial
from bcid.study.scoring import GRID_S, Outcome, Rates, mean_over_subjects, outcomes, target_name
from benchmarks.adaptive_variations import variations
from benchmarks.datasets import DEFAULT_FOLDER, SETS, LabelledSet, Run
from benchmarks.people import of_group, people_option

COLUMNS = "Accuracy | Right | Wrong | Moves at rest | False moves a minute | Time to command (s)"
CAUTIONS = (0, 0.25, 0.5, 0.75, 1)


def during(decisions: Sequence[Decision], trial: Trial) -> list[Decision]:
    return [d for d in decisions if trial.start_s < d.t <= trial.end_s]


def count_moves(decisions: Sequence[Decision]) -> int:
    """A move is a command that starts, however briefly."""
    return sum(now.command not in (IDLE, before.command) for before, now in pairwise(decisions))


def time_to_command_s(decisions: Sequence[Decision], trial: Trial, command: str) -> float:
    """Infinite if it never comes within the trial."""
    times_s = (d.t - trial.start_s for d in during(decisions, trial) if d.command == command)
    return next(times_s, inf)


@dataclass(frozen=True)
class Driving:
    rates: Rates
    false_moves_per_minute: float | None
    median_time_s: float

    def cells(self) -> str:
        rates = self.rates
        shares = (rates.accuracy, rates.right, rates.wrong, rates.moves_at_rest)
        cells = ["–" if share is None else f"{100 * share:.1f}" for share in shares]
        moves = self.false_moves_per_minute
        cells.append("–" if moves is None else f"{moves:.2f}")
        cells.append("never" if self.median_time_s == inf else f"{self.median_time_s:.2f}")
        return " | ".join(cells)


def drive(
    labelled: LabelledSet,
    runs: Sequence[Run],
    states: Sequence[NamedArrays | None] = (),
    name: str = "adaptive",
    dark_s: float = 0.0,
    **options: object,
) -> Driving:
    """Each run from its own of `states`, or else from a cold start."""
    settings = decoder_settings(name, step_s=GRID_S, **options)
    by_subject: dict[str, list[Outcome]] = defaultdict(list)
    moves, rest_s, times_s = 0, 0.0, []
    for run, state in zip(runs, states or [None] * len(runs), strict=True):
        decisions = labelled.decode(run, settings, state, dark_s)
        by_subject[run.subject] += outcomes(decisions, run.trials, labelled.window_ends_s)
        for trial in run.trials:
            if trial.frequency_hz is None:
                moves += count_moves(during(decisions, trial))
                rest_s += trial.end_s - trial.start_s - GRID_S
            else:
                times_s.append(time_to_command_s(decisions, trial, target_name(trial.frequency_hz)))
    rates = mean_over_subjects([Rates.of(scored) for scored in by_subject.values()])
    return Driving(rates, 60 * moves / rest_s if rest_s else None, median(times_s))


def is_obeyed(decisions: Sequence[Decision], trial: Trial) -> bool:
    """Whether its command comes at any time, up to one step after its end."""
    longer = replace(trial, end_s=trial.end_s + GRID_S)
    return time_to_command_s(decisions, longer, target_name(trial.frequency_hz or 0)) < inf


def release_s(decisions: Sequence[Decision], trial: Trial) -> float | None:
    """How long its command outlasts the trial. None if that did not stand at the trial's end."""
    command = target_name(trial.frequency_hz or 0)
    after = bisect_right(decisions, trial.end_s, key=lambda d: d.t)
    if not after or decisions[after - 1].command != command:
        return None
    ends_s = (d.t for d in decisions[after:] if d.command != command)
    return next(ends_s, decisions[-1].t) - trial.end_s


@dataclass(frozen=True)
class Obedience:
    """For a set whose flicker ends with each trial."""

    obeyed: float  # the share of gazes
    releases_s: list[float]

    @classmethod
    def of(cls, decisions: Sequence[Decision], trials: Sequence[Trial]) -> "Obedience":
        releases_s = [release_s(decisions, trial) for trial in trials]
        obeyed = mean(is_obeyed(decisions, trial) for trial in trials)
        return cls(obeyed, [seconds for seconds in releases_s if seconds is not None])

    @classmethod
    def pooled(cls, subjects: Sequence["Obedience"]) -> "Obedience":
        """Each subject counts equally in `obeyed`, and each release in the times."""
        releases_s = [seconds for subject in subjects for seconds in subject.releases_s]
        return cls(mean(subject.obeyed for subject in subjects), releases_s)

    def cells(self) -> str:
        times = [
            f"{np.quantile(self.releases_s, share):.2f}" if self.releases_s else "–"
            for share in (0.5, 0.9)
        ]
        return " | ".join([f"{100 * self.obeyed:.1f}", str(len(self.releases_s)), *times])


def print_table(heading: str, rows: Iterable[tuple[str, Driving]]) -> None:
    threadpool_limits(1)
    header = f"| {heading} | {COLUMNS} |"
    print(header + "\n" + "|---" * (header.count("|") - 1) + "|")
    try:
        for label, driving in rows:
            print(f"| {label} | {driving.cells()} |", flush=True)
    except BcidError as error:
        raise click.ClickException(str(error)) from error


def _runs(name: str, data: Path, people: str) -> list[Run]:
    """No constant was chosen on openvep, so all of it is scored."""
    runs = SETS[name].runs(data)
    return runs if name.startswith("openvep") else of_group(runs, lambda run: run.subject, people)


data_option = click.option("--data", type=click.Path(path_type=Path), default=DEFAULT_FOLDER)


@click.group()
def main() -> None:
    """Shares are in per cent."""


@main.command("sets")
@click.argument("decoders", nargs=-1)
@click.option("--dark", "dark_s", type=float, default=0, help="Take each run's start as dark (s).")
@click.option("--set", "sets", multiple=True, type=click.Choice(list(SETS)), default=list(SETS))
@data_option
@people_option
def each_set(
    decoders: tuple[str, ...], dark_s: float, sets: tuple[str, ...], data: Path, people: str
) -> None:
    """Each labelled set, from a cold start."""
    rows = (
        (
            f"{set_name} | `{name}`",
            drive(SETS[set_name], _runs(set_name, data, people), (), name, dark_s),
        )
        for set_name in sets
        for name in decoders or ["adaptive"]
    )
    print_table("Set | Decoder", rows)


@main.command("release")
@data_option
@people_option
def obeyed_and_released(data: Path, people: str) -> None:
    """How many of epoc's gazes are obeyed, and how long a command outlasts the flicker."""
    threadpool_limits(1)
    labelled, settings = SETS["epoc"], decoder_settings("adaptive", step_s=GRID_S)
    try:
        runs = _runs("epoc", data, people)
    except BcidError as error:
        raise click.ClickException(str(error)) from error
    found = {r.subject: Obedience.of(labelled.decode(r, settings), r.trials) for r in runs}
    found["All"] = Obedience.pooled(list(found.values()))
    print("| Subject | Obeyed | Releases | Median (s) | Nine in ten (s) |\n" + "|---" * 5 + "|")
    for subject, obedience in found.items():
        print(f"| {subject} | {obedience.cells()} |")


@main.command("caution")
@click.option("--set", "name", type=click.Choice(list(SETS)), default="exoskeleton-decoy")
@data_option
@people_option
def caution_curve(name: str, data: Path, people: str) -> None:
    """What `caution` trades."""
    labelled = SETS[name]
    rows = ((f"{c:g}", drive(labelled, _runs(name, data, people), caution=c)) for c in CAUTIONS)
    print_table("`caution`", rows)


@main.command("variations")
@data_option
def each_variation(data: Path) -> None:
    """Other rates, channels, orders, starting states and the Muse sample."""
    rows = ((v.label, drive(v.labelled, v.runs, v.states)) for v in variations(data))
    print_table("Variation", rows)


if __name__ == "__main__":
    main()
