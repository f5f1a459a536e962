import numpy as np
import pytest
from scipy import stats

from tests.support import reference
from xlmort import InputError
from xlmort.errors import collect_warnings
from xlmort.numerics.capital import capital_from
from xlmort.numerics.quantiles import harrell_davis


def test_harrell_davis_matches_r():
    """Hmisc::hdquantile. Its own standard error approximates the jackknife, which R also gives exactly."""
    r = reference("hdquantile")
    found = harrell_davis(r["x"], r["probs"])
    assert found.values == pytest.approx(r["quantile"], rel=1e-12)
    assert found.std_errors == pytest.approx(r["se_textbook_jackknife"], rel=1e-10)
    assert found.std_errors == pytest.approx(r["se"], rel=2e-4)


def test_a_large_sample_matches_scipy_in_every_column():
    sample = np.random.default_rng(1).gamma(3, size=(30_000, 2))
    expected = stats.mstats.hdquantiles(sample, [0.001, 0.5, 0.995], axis=0)
    assert harrell_davis(sample, [0.001, 0.5, 0.995]).values == pytest.approx(np.asarray(expected), rel=1e-10)


@pytest.mark.parametrize(("sample", "level"), [([1.0], 0.5), ([1, np.nan], 0.5), ([1, 2], 99.5), ([1, 2], 0)])
def test_bad_input_is_refused(sample, level):
    with pytest.raises(InputError):
        harrell_davis(sample, level)


def test_capital_of_a_normal_sample_has_its_closed_forms():
    """N(100, 2): the 99.5% point is 2.5758 deviations up, and the tail mean phi(z) / 0.005 = 2.8919."""
    capital = capital_from(stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000, 100, 2))
    assert capital.capital == pytest.approx(0.02 * 2.575829, rel=3e-4)
    assert capital.normal == pytest.approx(0.02 * 2.575829, rel=1e-5)
    assert capital.cte == pytest.approx(0.02 * 2.891949, rel=1e-4)
    assert (capital.skewness, capital.kurtosis) == pytest.approx((0, 3), abs=1e-3)


def test_the_monte_carlo_interval_covers_the_true_capital():
    rng = np.random.default_rng(2)
    found = [capital_from(rng.normal(100, 2, 10_000)) for _ in range(300)]
    assert 0.89 < np.mean([c.low < 0.02 * 2.575829 < c.high for c in found]) < 0.99


def test_too_few_draws_for_the_tail_are_reported():
    with collect_warnings() as warnings:
        capital_from(np.arange(1.0, 201))
    assert "at least 1,000" in warnings[0]
