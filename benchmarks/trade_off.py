"""Plots obedience against false starts, for `adaptive` and for filter-bank CCA with a threshold."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from matplotlib.figure import Figure

from bcid.common.arrays import Floats, Ints
from bcid.decoders.registry import decoder_settings
from bcid.pipeline.pipeline import Decision
from bcid.ports import IDLE as IDLE_NAME
from bcid.study.scoring import GRID_S, Outcome, Rates, decode, mean_over_subjects, outcomes
from benchmarks.adaptive import drive
from benchmarks.datasets import SETS, LabelledSet, Run
from benchmarks.judge_examples import DARK_S
from benchmarks.no_flicker import REST_SETS, TARGETS_HZ
from benchmarks.stillness import IDLE, HeldOut, Stillness

_PANELS = {"beta": "exoskeleton-4", "alpha": "gtec"}  # the labelled set with the like targets
_CAUTIONS = (0, 0.25, 0.5, 0.75, 1)
_PEER = decoder_settings("fbcca", window_s=3, step_s=GRID_S)  # as much EEG as `adaptive` uses
_HOLDS = (1.0, 0.8, 0.6)  # of the threshold, down to which the peer's command goes on
_QUANTILES = 1 - np.geomspace(0.1, 2e-5, 20)
_FEWEST_STARTS = 0.1  # an hour, where a logarithmic axis shows none

Point = tuple[float, float]  # false starts an hour, and "right" in per cent


def _scores(decisions: Sequence[Decision]) -> Floats:
    return np.array([list(decision.scores.values()) for decision in decisions])


def _peer_at_rest(name: str, targets: str, data: Path) -> list[Floats]:
    rest, found = REST_SETS[name], []
    for _, recording in rest.recordings(data):
        decisions = decode(recording, TARGETS_HZ[targets], _PEER, (1, 2, 3, 4), None, rest.mains_hz)
        found.append(_scores([decision for decision in decisions if decision.t > DARK_S]))
    return found


def _strength(scores: Floats, by_lead: bool) -> Floats:
    """The highest score of (steps, targets), or its lead over the next."""
    ranked = np.sort(scores, axis=1)
    strength: Floats = ranked[:, -1] - by_lead * ranked[:, -2]
    return strength


def _thresholded(scores: Floats, by_lead: bool, threshold: float, hold: float) -> Ints:
    chosen, last = [], IDLE
    strengths = _strength(scores, by_lead).tolist()
    for best, strength in zip(scores.argmax(axis=1).tolist(), strengths, strict=True):
        last = best if strength > threshold * (hold if best == last else 1) else IDLE
        chosen.append(last)
    return np.array(chosen)


def _peer_points(
    labelled: LabelledSet, runs: Sequence[Run], at_rest: Sequence[Floats]
) -> Iterator[Point]:
    decided = [decode(r.recording, labelled.frequencies_hz, _PEER, labelled.channels) for r in runs]
    for by_lead, hold in product((False, True), _HOLDS):
        for threshold in np.quantile(_strength(np.vstack(at_rest), by_lead), _QUANTILES):
            by_subject: dict[str, list[Outcome]] = defaultdict(list)
            for run, decisions in zip(runs, decided, strict=True):
                chosen = _thresholded(_scores(decisions), by_lead, threshold, hold)
                obeyed = [
                    replace(decision, command=IDLE_NAME) if target == IDLE else decision
                    for decision, target in zip(decisions, chosen, strict=True)
                ]
                by_subject[run.subject] += outcomes(obeyed, run.trials, labelled.window_ends_s)
            right = mean_over_subjects([Rates.of(scored) for scored in by_subject.values()]).right
            still = Stillness.of([_thresholded(s, by_lead, threshold, hold) for s in at_rest])
            yield still.starts_per_hour, 100 * right


def _best_of(points: Sequence[Point]) -> list[Point]:
    """Those that no other beats on both counts."""
    return sorted({p for p in points if not any(q[0] <= p[0] and q[1] > p[1] for q in points)})


def draw(held_out: HeldOut, data: Path, jobs: int, path: Path) -> None:
    figure = Figure((9, 3.8), layout="constrained")
    for axes, (targets, name) in zip(figure.subplots(1, 2), _PANELS.items(), strict=True):
        labelled, runs = SETS[name], SETS[name].runs(data)
        rights = Parallel(jobs)(delayed(drive)(labelled, runs, caution=c) for c in _CAUTIONS)
        ours = [
            (held_out.stillness(targets, caution).starts_per_hour, 100 * driving.rates.right)
            for caution, driving in zip(_CAUTIONS, rights, strict=True)
        ]
        of_sets = Parallel(jobs)(delayed(_peer_at_rest)(rest, targets, data) for rest in REST_SETS)
        at_rest = [scores for of_set in of_sets for scores in of_set]
        peer = _best_of(list(_peer_points(labelled, runs, at_rest)))
        for label, points in (("adaptive, by caution", ours), ("filter-bank CCA", peer)):
            print(f"{name}, {label}:", ", ".join(f"{x:.1f}/h {y:.1f}%" for x, y in points))
            starts, right = np.array(points).T
            axes.semilogx(np.maximum(starts, _FEWEST_STARTS), right, ".-", label=label)
        for caution, (x, y) in zip(_CAUTIONS, ours, strict=True):
            at = (max(x, _FEWEST_STARTS), y)
            axes.annotate(f"{caution:g}", at, (-4, 5), textcoords="offset points", fontsize=8)
        listed = ", ".join(f"{hz:g}" for hz in TARGETS_HZ[targets])
        axes.set(xlabel=f"False starts an hour, with targets of {listed} Hz", ylim=(0, 105))
        axes.set(ylabel=f"Right on {name} (%)")
        axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=110)
