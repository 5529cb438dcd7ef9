"""Which methods really differ, what ICA gains, and whether the labels seem swapped."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import bdtrc

from bcid.common.grouping import grouped
from bcid.reporting.statistics import (
    Anova,
    PairedTest,
    gain,
    paired_t_test,
    repeated_measures_anova,
)
from bcid.study.evaluate.plan import Method
from bcid.study.evaluate.results import NO_SIGNAL, REST, Result, Score

_MOST_FOR_ALL_PAIRS = 12
_FAR_HIGHER = 0.2
_SWAP_P = 0.02  # the p-value below which a better assignment of labels is reported
_WINDOWS_A_TRIAL = 8  # a longer trial counts as several


@dataclass(frozen=True)
class Pair:
    better: Method
    worse: Method
    difference: float  # in mean accuracy
    p: float | None


@dataclass(frozen=True)
class Comparison:
    """Over the subjects that every method scored: a paired t test for two methods, else ANOVA."""

    subjects: int
    pairs: tuple[Pair, ...]  # with Tukey's p after an ANOVA
    t_test: PairedTest | None = None
    anova: Anova | None = None


def _accuracies(results: Sequence[Result]) -> list[list[float]]:
    shared = [name for name in results[0].subjects if all(name in r.subjects for r in results)]
    return [[result.subjects[name].accuracy for name in shared] for result in results]


def compare(results: Sequence[Result]) -> Comparison | None:
    """For results from the best down. None without two methods and two subjects."""
    scores = _accuracies(results)
    if len(results) < 2 or len(scores[0]) < 2:
        return None
    methods = [result.method for result in results]
    if len(results) == 2:
        test = paired_t_test(*scores)
        pair = Pair(methods[0], methods[1], test.difference, test.p)
        return Comparison(len(scores[0]), (pair,), t_test=test)
    anova, means = repeated_measures_anova(np.array(scores)), np.mean(scores, axis=1).tolist()
    pairs = tuple(
        Pair(
            methods[i],
            methods[j],
            means[i] - means[j],
            anova.tukey_p(means[i] - means[j]) if anova else None,
        )
        for i, j in combinations(range(len(results)), 2)
        if i == 0 or len(results) <= _MOST_FOR_ALL_PAIRS
    )
    return Comparison(len(scores[0]), pairs, anova=anova)


def compare_conditions(results: Sequence[Result]) -> dict[Method, Comparison | None]:
    """For each method that has several conditions, the test between them. Its key has none."""
    groups = grouped(results, lambda result: replace(result.method, condition=None))
    return {method: compare(own) for method, own in groups.items() if len(own) > 1}


@dataclass(frozen=True)
class IcaGain:
    """A row of Rejer and Cieszyński 2018, table 6."""

    channels: str
    off: Result
    on: Result
    gain: float | None
    test: PairedTest


def ica_gains(results: Mapping[Method, Result], methods: Sequence[Method]) -> Iterator[IcaGain]:
    for method in methods:
        on, off = results.get(method), results.get(replace(method, decoder="psd"))
        if method.decoder == "ica" and on and off:
            relative = gain(on.overall.accuracy, off.overall.accuracy)
            yield IcaGain(
                method.channels, off, on, relative, paired_t_test(*_accuracies([on, off]))
            )


def swapped_labels(results: Sequence[Result]) -> list[str]:
    """A warning if another assignment of labels scores far higher, for all or for one subject."""
    if results and (text := _better_assignment([result.overall for result in results])):
        return [f"The labels may be swapped. {text}"]
    subjects = dict.fromkeys(name for result in results for name in result.subjects)
    return [
        f"The labels of {name} may be swapped. {text}"
        for name in subjects
        if (text := _better_assignment([r.subjects[name] for r in results if name in r.subjects]))
    ]


def _better_assignment(scores: Sequence[Score]) -> str | None:
    """Measured against the best method, as a poor one can favour a wrong target by itself."""
    as_labelled = max(_assigned(score)[0] for score in scores)
    score = max(scores, key=lambda score: _assigned(score)[1])
    _, at_best, changes = _assigned(score)
    count = max(score.trials, score.windows // _WINDOWS_A_TRIAL)
    fewer = round(at_best * count) - 1
    # Binomial tests against chance, with Bonferroni's correction, and against the given labels.
    assignments = math.factorial(min(len(score.confusion.truths), 170))
    p = max(
        bdtrc(fewer, count, score.chance) * float(assignments), bdtrc(fewer, count, as_labelled)
    )
    if at_best < as_labelled + _FAR_HIGHER or p > _SWAP_P:
        return None
    return (
        f"If the trials labelled {', '.join(changes)}, accuracy would be {at_best:.0%}, "
        f"not {as_labelled:.0%}. Check them against how the recording was made."
    )


def _assigned(score: Score) -> tuple[float, float, list[str]]:
    """The mean hit rate of the labels as they are and at best, and the changes that give it."""
    truths, counts = score.confusion.truths, np.array(score.confusion.counts)
    targets = [name for name in score.confusion.answers if name != NO_SIGNAL]
    shares = (counts / counts.sum(axis=1, keepdims=True))[:, : len(targets)]
    own = [shares[row, targets.index(name)] for row, name in enumerate(truths) if name != REST]
    rows, columns = linear_sum_assignment(shares, maximize=True)
    best = sorted(zip(rows, columns, strict=True), key=lambda at: -shares[at])[: len(own)]
    changes = [f"{truths[r]} were {targets[c]}" for r, c in sorted(best) if truths[r] != targets[c]]
    return float(np.mean(own)), float(np.mean([shares[at] for at in best])), changes
