import numpy as np
import pytest
from scipy import stats

from bcid.reporting.metrics import itr_bits_per_min
from bcid.reporting.statistics import (
    effective_count,
    mean_interval,
    paired_t_test,
    repeated_measures_anova,
    wilson_interval,
)

SCORES = np.random.default_rng(0).normal([[0.6], [0.7], [0.75]], 0.05, (3, 8))


@pytest.mark.parametrize("hits", [0, 29, 32])
def test_wilson_agrees_with_scipy(hits):
    expected = stats.binomtest(hits, 32).proportion_ci(method="wilson")
    assert wilson_interval(hits / 32, 32) == pytest.approx(tuple(expected), abs=1e-6)


def test_windows_that_fail_together_count_as_one():
    assert effective_count([(10, 10), (0, 10)] * 4, most=80) == pytest.approx(8)
    assert effective_count([(5, 10)] * 8, most=80) == 80


def test_t_test_and_interval_agree_with_scipy():
    test, expected = paired_t_test(SCORES[1], SCORES[0]), stats.ttest_rel(SCORES[1], SCORES[0])
    assert (test.t, test.df, test.p) == pytest.approx((expected.statistic, 7, expected.pvalue))
    assert mean_interval(SCORES[1] - SCORES[0]) == pytest.approx(
        tuple(expected.confidence_interval())
    )


def test_with_two_methods_anova_and_tukey_are_the_paired_t_test():
    anova, test = repeated_measures_anova(SCORES[:2]), paired_t_test(*SCORES[:2])
    assert (anova.f, anova.p) == pytest.approx((test.t**2, test.p))
    assert anova.tukey_p(test.difference) == pytest.approx(test.p, rel=1e-4)


def test_anova_agrees_with_a_linear_model():
    def residual(*factors):
        return np.square(
            SCORES.ravel()
            - (design := np.hstack(factors)) @ np.linalg.lstsq(design, SCORES.ravel())[0]
        ).sum()

    subjects, methods = np.tile(np.eye(8), (3, 1)), np.repeat(np.eye(3), 8, axis=0)
    full = residual(subjects, methods)
    assert repeated_measures_anova(SCORES).f == pytest.approx(
        (residual(subjects) - full) / 2 / (full / 14)
    )


def test_no_variance_gives_no_test():
    assert paired_t_test([1, 1], [1, 1]).p is None
    assert paired_t_test([1], [0.5]).p is None
    assert repeated_measures_anova(np.ones((3, 4))) is None


def test_itr():
    assert itr_bits_per_min(1, 4, 2) == 60
    assert itr_bits_per_min(0.9, 2, 60) == pytest.approx(0.531, abs=1e-3)
    assert itr_bits_per_min(0.2, 4, 2) == 0
