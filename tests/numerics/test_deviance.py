import numpy as np
import pytest
from scipy import stats

from xlmort.numerics.deviance import deaths_from_residuals, deviance_residuals, unit_deviance


def test_the_flying_bombs_residuals_of_renshaw_and_haberman_section_2():
    found = deviance_residuals([0, 1, 2, 3, 4, 7], 537 / 576)
    # The paper prints 1.6962 for the fourth, whose closed form is 1.696147.
    fourth = np.sqrt(2 * (3 * np.log(3 * 576 / 537) - 3 + 537 / 576))
    assert found == pytest.approx([-1.3655, 0.0693, 0.9579, fourth, 2.3486, 4.0111], abs=5e-5)


def test_the_negative_binomial_deviance_is_twice_scipys_log_likelihood_ratio():
    deaths, size = np.array([1, 5, 40, 300]), 1 / 0.05
    log_likelihoods = [stats.nbinom.logpmf(deaths, size, size / (size + mean)) for mean in (deaths, 30)]
    assert unit_deviance(deaths, 30, 0.05) == pytest.approx(2 * np.subtract(*log_likelihoods), rel=1e-11)


@pytest.mark.parametrize("heterogeneity", [0, 1e-9, 0.01, 2])
def test_the_inverse_gives_back_every_residual_that_some_deaths_have(heterogeneity):
    rng = np.random.default_rng(1)
    expected, residuals = np.exp(rng.uniform(-9, 11, 20_000)), rng.normal(0, 3, 20_000)
    deaths = deaths_from_residuals(residuals, expected, heterogeneity)
    possible = residuals > deviance_residuals(0, expected, heterogeneity)
    assert np.array_equal(deaths > 0, possible)
    assert np.abs(deviance_residuals(deaths, expected, heterogeneity) - residuals)[possible].max() < 1e-9


def test_the_zero_cases_of_the_inverse():
    found = deaths_from_residuals([-2.0, -2.5, 0.0, 3.0], [2.0, 2.0, 2.0, 0.0])
    assert found.tolist() == [0, 0, 2, 0]
    assert unit_deviance(0, 0) == 0
