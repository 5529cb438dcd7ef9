"""Carries out a plan, and gathers all that it finds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from bcid.errors import InputError
from bcid.recording.folders import natural_order
from bcid.recording.labelled import Labelled
from bcid.study.cluster import Cluster
from bcid.study.comparison import Comparison, IcaGain, compare, ica_gains, swapped_labels
from bcid.study.plan import (
    Plan,
    Session,
    curve_methods,
    ica_methods,
    main_methods,
    needs_training,
    sessions_for,
)
from bcid.study.results import NO_SIGNAL, Result
from bcid.study.work import score_all

_MUCH_UNUSABLE = 0.05


@dataclass(frozen=True, repr=False)
class Evaluation:
    sessions: Sequence[Session]
    results: Sequence[Result]  # from the most accurate down
    comparison: Comparison | None
    ica_gains: Sequence[IcaGain]
    curve: Sequence[Result]  # the decoders at each window length
    warnings: Sequence[str]


def evaluate(
    runs: Sequence[Labelled],
    plan: Plan,
    jobs: int | Cluster | None = None,
    on_progress: Callable[[int, int], object] = lambda done, total: None,
) -> Evaluation:
    """Each decoder starts cold on each recording: the state folder is never touched."""
    notes: list[str] = []
    sessions = sessions_for(sorted(runs, key=lambda run: natural_order(run.subject)), plan, notes)
    main = main_methods(plan, sessions)
    for session in sessions:  # so that a mistake shows before the long part
        for method in main:
            session.montage(method.channels)
            session.settings(method)
    for_ica, for_curve = ica_methods(plan, sessions, main), curve_methods(plan, sessions, main)
    scored, faults = score_all(sessions, [*main, *for_ica, *for_curve], jobs, on_progress)
    found = {
        m: r for m, trials in scored.items() if m not in faults and (r := Result.of(m, trials))
    }
    results = sorted((found[m] for m in main if m in found), key=lambda r: -r.overall.accuracy)
    if not results:
        raise next(iter(faults.values()), InputError("No trial holds a whole window of EEG."))
    notes += [
        f"{m.decoder} was left out at {m.window_s:g} s. {faults[m]}" for m in main if m in faults
    ]
    notes += _coverage_notes(results, sessions)
    return Evaluation(
        sessions,
        results,
        compare(results),
        list(ica_gains(found, for_ica)),
        [found[method] for method in for_curve if method in found],
        [
            *swapped_labels([r for r in results if not needs_training(r.method.decoder)]),
            *dict.fromkeys(notes),
        ],
    )


def _coverage_notes(results: Sequence[Result], sessions: Sequence[Session]) -> Iterator[str]:
    for result in results:
        window = f"a window of {result.method.window_s:g} s"
        n_trials = sum(bool(t.frequency_hz) for session in sessions for t in session.run.trials)
        if result.overall.trials < n_trials:
            short = n_trials - result.overall.trials
            yield f"{short} of {n_trials} trials are too short for {window}."
    for name, score in results[0].subjects.items():
        confusion = score.confusion
        unusable = sum(row[-1] for row in confusion.counts) / sum(map(sum, confusion.counts))
        if confusion.answers[-1] == NO_SIGNAL and unusable > _MUCH_UNUSABLE:
            yield (
                f"{unusable:.0%} of the windows of {name} had no usable signal: flat, railed, lost "
                "or with the cap off. They count as misses."
            )
