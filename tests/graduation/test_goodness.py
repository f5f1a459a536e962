"""The graduation tests against SciPy, statsmodels, enumeration and their own false-alarm rate."""

from itertools import combinations

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from xlmort.graduation import goodness, graduate, graduation_tests

AGES = np.arange(50.0, 101)
EXPOSURE = np.full(len(AGES), 3000.0)
U = (AGES + 0.5 - 70) / 50
Z = np.array([0.3, 1.2, 0.8, -0.4, -1.1, -0.2, -0.7, 0.5, 2.0, 0.1, 0.9])


def fitted(seed, bend=0.0):
    deaths = np.random.default_rng(seed).poisson(EXPOSURE * np.exp(-3.5 + 4.3 * U + bend * U**2))
    return graduate(AGES, deaths, EXPOSURE)


def test_chi_squared_matches_scipy():
    fit = fitted(0)
    expected = stats.chisquare(fit.deaths, fit.expected, ddof=1)
    found = graduation_tests(fit)[0]
    assert (found.statistic, found.p_value) == pytest.approx((expected.statistic, expected.pvalue))


def test_signs_match_scipy():
    assert goodness.signs(Z).p_value == pytest.approx(stats.binomtest(7, 11).pvalue)


def test_runs_match_an_enumeration_of_every_arrangement():
    counts = [1 + np.count_nonzero(np.diff(np.isin(range(11), c))) for c in combinations(range(11), 7)]
    found = goodness.runs(Z)
    assert (found.statistic, found.p_value) == pytest.approx((3, np.mean(np.array(counts) <= 3)))


def test_serial_correlation_matches_statsmodels():
    lag_one = sm.tsa.acf(Z, nlags=1)[1]
    found = goodness.serial_correlation(Z)
    assert (found.statistic, found.p_value) == pytest.approx((lag_one, stats.norm.sf(lag_one * 11**0.5)))


def test_the_true_law_fails_each_test_at_most_about_one_time_in_twenty():
    """The share has a standard error of 0.011. Cumulative deviations should be standard normal."""
    runs = [graduation_tests(fitted(seed)) for seed in range(400)]
    failures = np.mean([[test.verdict == "fail" for test in tests] for tests in runs], axis=0)
    assert (failures < 0.08).all()
    assert stats.kstest([tests[-1].statistic for tests in runs], "norm").pvalue > 0.01


def test_a_wrong_shape_fails():
    verdicts = {test.name: test.verdict for test in graduation_tests(fitted(0, bend=-2.5))}
    assert [verdicts[name] for name in ("chi-squared", "runs", "serial correlation")] == ["fail"] * 3


def test_thin_ages_are_pooled_and_too_few_are_not_tested():
    thin = graduate(np.arange(60, 72), [2] * 12, [100] * 12, "constant")
    assert "3 degrees of freedom from 4 groups" in graduation_tests(thin)[0].detail
    exact = graduate([60, 61], [20, 30], [1000, 1000])
    assert {test.verdict for test in graduation_tests(exact)} == {"not tested"}
