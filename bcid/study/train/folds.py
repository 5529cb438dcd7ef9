"""Splits windows for cross-validation, so that no EEG is both learned from and scored."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from bcid.common.grouping import grouped
from bcid.recording.model import Trial
from bcid.study.train.examples import Example

GAP_S = 1.0  # left out on both sides of a block, as EEG is autocorrelated


def _fold_numbers(examples: Sequence[Example], n_folds: int) -> dict[Example, int]:
    numbers = {}
    for of_class in grouped(examples, lambda e: e.target).values():
        trials = grouped(of_class, lambda e: (e.run, e.trial))
        # Stratified: each class's trials go to the folds in turn.
        for turn, ((_, trial), windows) in enumerate(trials.items()):
            for window in windows:
                middle_s = (window.start_s + window.end_s) / 2
                share = (middle_s - trial.start_s) / (trial.end_s - trial.start_s)
                block = min(max(int(share * n_folds), 0), n_folds - 1)
                numbers[window] = turn % n_folds if len(trials) > 1 else block
    return numbers


def splits(
    examples: Sequence[Example], n_folds: int, scoring: bool = True
) -> Iterator[tuple[list[Example], list[Example]]]:
    """Each fold's windows to fit, and its windows to test. Each is tested once.

    Trials stay whole, but a class with only one trial has it cut into blocks of time. With
    `scoring` false, the windows that are tested are those meant for fitting.
    """
    numbers = _fold_numbers(examples, n_folds)
    for fold in range(n_folds):
        held_out = [e for e in examples if numbers[e] == fold]
        tested = [e for e in held_out if (e.for_scoring if scoring else e.for_fitting)]
        spans_s: dict[int, dict[Trial, tuple[float, float]]] = defaultdict(dict)
        for (run, trial), own in grouped(tested, lambda e: (e.run, e.trial)).items():
            spans_s[run][trial] = (min(e.start_s for e in own), max(e.end_s for e in own))
        fitted = [
            e
            for e in examples
            if e.for_fitting and numbers[e] != fold and _is_clear(e, spans_s[e.run])
        ]
        if tested:
            yield fitted, tested


def _is_clear(example: Example, tested_spans_s: dict[Trial, tuple[float, float]]) -> bool:
    """Another trial needs no gap, but must share no sample, as it would if trials overlap."""
    return all(
        max(start_s - example.end_s, example.start_s - end_s) >= GAP_S * (trial == example.trial)
        for trial, (start_s, end_s) in tested_spans_s.items()
    )
