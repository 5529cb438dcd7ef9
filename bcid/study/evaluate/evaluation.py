"""Carries out a plan, and gathers all that it finds."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from bcid.errors import InputError
from bcid.recording.folders import natural_order
from bcid.recording.labelled import Labelled
from bcid.study.evaluate.comparison import (
    Comparison,
    IcaGain,
    compare,
    compare_conditions,
    ica_gains,
    swapped_labels,
)
from bcid.study.evaluate.decoding import score_all
from bcid.study.evaluate.parallel import Cluster
from bcid.study.evaluate.plan import (
    Method,
    Plan,
    Session,
    curve_methods,
    ica_methods,
    main_methods,
    needs_training,
    sessions_for,
)
from bcid.study.evaluate.results import NO_SIGNAL, Result
from bcid.study.scoring import target_name

_MUCH_UNUSABLE = 0.05


@dataclass(frozen=True, repr=False)
class Evaluation:
    sessions: Sequence[Session]
    results: Sequence[Result]  # from the most accurate down
    comparison: Comparison | None
    ica_gains: Sequence[IcaGain]
    curve: Sequence[Result]  # the decoders at each window length
    warnings: Sequence[str]
    by: Sequence[str]  # the names of the conditions that are compared
    condition_tests: Mapping[Method, Comparison | None]

    @property
    def simulated(self) -> bool:
        return self.sessions[0].run.recording.simulated

    def labelled(self, frequency: str) -> str:
        """As in "13 Hz: Yes", if every recording with that target has the same label for it."""
        labels = {
            {target_name(t.hz): t.label or name for name, t in s.targets.items()}.get(frequency)
            for s in self.sessions
            if frequency in map(target_name, s.targets_hz)
        }
        label = labels.pop() if len(labels) == 1 else None
        return f"{frequency}: {label}" if label else frequency


def evaluate(
    runs: Sequence[Labelled],
    plan: Plan,
    jobs: int | Cluster | None = None,
    on_progress: Callable[[int, int], object] = lambda done, total: None,
) -> Evaluation:
    """Each decoder starts cold on each recording: the state folder is never touched."""
    notes: list[str] = []
    sessions = sessions_for(sorted(runs, key=lambda run: natural_order(run.subject)), plan, notes)
    main = main_methods(plan, sessions, notes)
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
    notes += [*_coverage_notes(results, sessions), *_pairing_notes(sessions, plan.by)]
    if any(len(session.targets_hz) == 1 for session in sessions):
        notes.append(
            "A single target always scores highest, so its accuracy says nothing and its ITR is 0. "
            "Go by how often its command was right, and by the moves at rest."
        )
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
        plan.by,
        compare_conditions(results),
    )


def _pairing_notes(sessions: Sequence[Session], by: Sequence[str]) -> Iterator[str]:
    conditions = {session.condition for session in sessions}
    if by and len(conditions) == 1:
        yield f"Every recording has the same {' and '.join(by)}, so there is nothing to compare."
    present = {(session.run.subject, session.condition) for session in sessions}
    subjects = dict.fromkeys(session.run.subject for session in sessions)
    if lacking := [s for s in subjects if any((s, c) not in present for c in conditions)]:
        yield f"The paired tests leave out those who lack a condition: {', '.join(lacking)}."


def _coverage_notes(results: Sequence[Result], sessions: Sequence[Session]) -> Iterator[str]:
    for result in results:
        window = f"a window of {result.method.window_s:g} s"
        own = (session for session in sessions if session.condition == result.method.condition)
        n_trials = sum(bool(t.frequency_hz) for session in own for t in session.run.trials)
        if result.overall.trials < n_trials:
            short = n_trials - result.overall.trials
            yield f"{short} of {n_trials} trials are too short for {window}."
    best = {result.method.condition: result for result in reversed(results)}
    for name, score in (item for result in best.values() for item in result.subjects.items()):
        confusion = score.confusion
        unusable = sum(row[-1] for row in confusion.counts) / sum(map(sum, confusion.counts))
        if confusion.answers[-1] == NO_SIGNAL and unusable > _MUCH_UNUSABLE:
            yield (
                f"{unusable:.0%} of the windows of {name} had no usable signal: flat, railed, lost "
                "or with the cap off. They count as misses."
            )
