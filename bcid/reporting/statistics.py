"""Confidence intervals, and tests between methods that were scored on the same subjects."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from bcid.common.arrays import Floats

SIGNIFICANCE = 0.05
_Z = 1.959964
_NO_VARIANCE = 1e-20


def wilson_interval(share: float, n: float) -> tuple[float, float]:
    """The 95% interval of a share of `n` independent outcomes (Wilson 1927)."""
    centre = share + _Z**2 / (2 * n)
    half = _Z * math.sqrt(share * (1 - share) / n + _Z**2 / (4 * n**2))
    scale = 1 + _Z**2 / n
    return max((centre - half) / scale, 0.0), min((centre + half) / scale, 1.0)


def effective_count(trials: Sequence[tuple[int, int]], most: float) -> float:
    """The effective sample size, in windows, of trials that are each (hits, windows).

    A trial's windows tend to succeed or fail together, which Kish's design effect measures.
    """
    hits, windows = np.array(trials, float).T
    share = hits.sum() / windows.sum()
    spread = np.square(hits - share * windows).sum() / windows.sum() ** 2
    effective = share * (1 - share) / spread if spread > _NO_VARIANCE else math.inf
    return float(max(min(effective, most), len(trials)))


def mean_interval(values: Sequence[float]) -> tuple[float, float]:
    """Student's 95% interval of the mean of two or more values."""
    error = np.std(values, ddof=1) / math.sqrt(len(values))
    half = special.stdtrit(len(values) - 1, 1 - SIGNIFICANCE / 2) * error
    return float(np.mean(values) - half), float(np.mean(values) + half)


@dataclass(frozen=True)
class PairedTest:
    difference: float  # the mean of the first minus the second
    t: float | None  # None, like `p`, with one pair or where all pairs differ equally
    df: int
    p: float | None  # two-sided


def paired_t_test(first: Sequence[float], second: Sequence[float]) -> PairedTest:
    differences = np.subtract(first, second)
    mean, df = float(differences.mean()), len(differences) - 1
    if not df or differences.var() < _NO_VARIANCE:
        return PairedTest(mean, None, df, None)
    t = mean / float(differences.std(ddof=1)) * math.sqrt(df + 1)
    return PairedTest(mean, t, df, float(2 * special.stdtr(df, -abs(t))))


def gain(with_it: float, without: float) -> float | None:
    """The relative gain of Rejer and Cieszyński 2018: 0.1 is 10% more than without."""
    return with_it / without - 1 if without else None


@dataclass(frozen=True)
class Anova:
    f: float
    df_methods: int
    df_error: int
    p: float
    standard_error: float  # of one method's mean

    def tukey_p(self, difference: float) -> float:
        """Tukey's honest significance of a difference between two methods' means."""
        from scipy.stats import studentized_range

        q = abs(difference) / self.standard_error
        return min(float(studentized_range.sf(q, self.df_methods + 1, self.df_error)), 1.0)


def repeated_measures_anova(scores: Floats) -> Anova | None:
    """For (methods, subjects). None with one subject, or with no variance left to test against."""
    n_methods, n_subjects = scores.shape
    within = scores - scores.mean(axis=0)
    effects = within.mean(axis=1)
    df_methods, df_error = n_methods - 1, (n_methods - 1) * (n_subjects - 1)
    error = float(np.square(within - effects[:, None]).sum()) / df_error if df_error else 0.0
    if error < _NO_VARIANCE:
        return None
    f = n_subjects * float(np.square(effects).sum()) / df_methods / error
    p = float(special.fdtrc(df_methods, df_error, f))
    return Anova(f, df_methods, df_error, p, math.sqrt(error / n_subjects))
