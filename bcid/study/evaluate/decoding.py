"""Decodes or cross-validates every recording with every method, and scores each trial."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from bcid.common.grouping import grouped
from bcid.decoders.base import Decoder, Setup
from bcid.decoders.registry import build_decoder
from bcid.errors import DecoderError, InputError
from bcid.study.evaluate.parallel import Cluster, run_tasks
from bcid.study.evaluate.plan import Method, Session, needs_training
from bcid.study.evaluate.results import ScoredTrial, first_command
from bcid.study.evaluate.shared_pipeline import decode_all
from bcid.study.scoring import Outcome, on_grid, outcomes, window_ends_s

Answers = dict[Method, list[ScoredTrial] | InputError]

_WORTH_WORKERS_S = 3000  # of EEG to decode; less is done before they have started


def score_all(
    sessions: Sequence[Session],
    methods: Sequence[Method],
    jobs: int | Cluster | None,
    on_progress: Callable[[int, int], object],
) -> tuple[dict[Method, list[ScoredTrial]], dict[Method, InputError]]:
    """Each method's trials, and the reason for each method that some recording does not suit."""
    methods = list(dict.fromkeys(methods))
    trained = [method for method in methods if needs_training(method.decoder)]
    untrained = [method for method in methods if method not in trained]
    tasks = [
        partial(_decoded, session, alike)
        for session in sessions
        for alike in grouped(untrained, lambda m: (m.channels, m.window_s, m.condition)).values()
        if alike[0].condition == session.condition
    ] + [
        partial(_cross_validated, alike, method)
        for method in trained
        for alike in _training_groups(sessions, method)
        if alike[0].condition == method.condition
    ]
    work_s = sum(
        s.run.recording.duration_s for m in methods for s in sessions if s.condition == m.condition
    )
    scored: dict[Method, list[ScoredTrial]] = defaultdict(list)
    faults: dict[Method, InputError] = {}
    distinct: dict[Hashable, Outcome] = {}
    on_progress(0, len(tasks))
    results = run_tasks(tasks, jobs or (-1 if work_s > _WORTH_WORKERS_S else 1))
    for done, answers in enumerate(results, 1):
        for method, answer in answers.items():
            if isinstance(answer, InputError):
                faults.setdefault(method, answer)
            else:
                scored[method] += [_interned(trial, distinct) for trial in answer]
        on_progress(done, len(tasks))
    return scored, faults


def _interned(trial: ScoredTrial, distinct: dict[Hashable, Outcome]) -> ScoredTrial:
    """To save memory, equal outcomes share one object. No figure reads its time or scores."""
    shared = [
        distinct.setdefault((o.truth, o.decision.best, o.decision.command, *o.decision.scores), o)
        for o in trial.outcomes
    ]
    return replace(trial, outcomes=shared)


def _training_groups(sessions: Sequence[Session], method: Method) -> Iterable[list[Session]]:
    groups = grouped(sessions, lambda s: (s.run.subject, s.condition, repr(s.set_up(method))))
    return groups.values()


def _decoded(session: Session, methods: Sequence[Method]) -> Answers:
    """For methods with the same channels and window length."""
    run, montage = on_grid(session.run.loaded()), session.montage(methods[0].channels)
    setup = Setup(run.recording.rate_hz, session.targets_hz, montage.n_channels, session.mains_hz)
    answers: Answers = {}
    built: list[tuple[str, Decoder]] = []
    groups: list[list[Method]] = []  # methods that differ only in overlap share a decoder
    for alike in grouped(methods, lambda method: replace(method, overlap=0.0)).values():
        settings = session.settings(alike[0])
        try:
            built.append((settings.name, build_decoder(setup, settings)))
            groups.append(alike)
        except (InputError, DecoderError) as error:
            answers |= dict.fromkeys(alike, InputError(f"{run.name}: {error.cause}", error.remedy))
    ends_s = {
        m: [(t, window_ends_s(t, m.window_s, m.overlap)) for t in run.trials] for m in methods
    }
    window_s, n_targets = methods[0].window_s, len(session.targets_hz)
    scored_s = [t.start_s + s for trials in ends_s.values() for t, ends in trials for s in ends]
    scored_s += [trial.start_s + window_s for trial in run.trials]  # its first command
    onsets_s = [trial.start_s for trial in run.trials] if session.locked else []
    decoded = decode_all(run.recording, built, montage, scored_s, onsets_s) if built else []
    for alike, (_, decoder), decisions in zip(groups, built, decoded, strict=True):
        if isinstance(decisions, DecoderError):
            failure = InputError(f"{run.name}: {decisions.cause}", decisions.remedy)
            answers |= dict.fromkeys(alike, failure)
            continue
        first = partial(
            first_command, window_s=window_s, can_idle=decoder.can_idle, lead_s=session.lead_s
        )
        for method in alike:
            answers[method] = [
                ScoredTrial(run.subject, n_targets, found, first(decisions, trial))
                for trial, ends in ends_s[method]
                if (found := outcomes(decisions, [trial], ends))
            ]
    return answers


def _cross_validated(sessions: Sequence[Session], method: Method) -> Answers:
    """For one subject. No kept model is used, as it may have been trained on these recordings."""
    from bcid.study.train.training import Training

    first = sessions[0]
    ends_s = partial(window_ends_s, window_s=method.window_s, overlap=method.overlap)
    trials = defaultdict(list)
    try:
        runs = [on_grid(session.run.loaded()) for session in sessions]
        for fold in Training(runs, *first.set_up(method), ends_s).folds():
            for example, outcome in fold.items():
                trials[example.run, example.trial].append(outcome)
    except InputError as error:
        return {method: InputError(f"{first.run.subject}: {error.cause}", error.remedy)}
    scored = []
    for (_, trial), found in trials.items():
        decisions = sorted((outcome.decision for outcome in found), key=lambda d: d.t)
        selection = first_command(decisions, trial, method.window_s, False, first.lead_s)
        scored.append(ScoredTrial(first.run.subject, len(first.targets_hz), found, selection))
    return {method: scored}
