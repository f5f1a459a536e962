import numpy as np
import pytest

from tests.population.grids import edited, simulated
from xlmort.population.backtest import backtest
from xlmort.population.fitting import fit_population


def test_intervals_of_the_true_model_cover_about_what_they_claim():
    tests = [
        backtest(simulated(6, 50, 200_000.0, seed=seed), "lc", 2, drift_error=True) for seed in range(80)
    ]
    assert np.mean([test.coverage(0.95) for test in tests]) == pytest.approx(0.95, abs=0.05)
    assert np.mean([test.coverage(0.5) for test in tests]) == pytest.approx(0.5, abs=0.12)


def test_the_forecast_sees_nothing_of_the_held_out_years():
    data = edited(edited(simulated(), "deaths", np.s_[:, -1], 5000), "weights", np.s_[:, -2], 0)
    test = backtest(data, "lc", 3)
    found = fit_population(data.within(years=(2000, 2011))).model.parameters
    kappa = found.kappa[0, -1] + 3 * np.diff(found.kappa[0]).mean()
    assert test.expected[:, -1] == pytest.approx(20_000 * np.exp(found.alpha + found.beta[0] * kappa))
    assert test.coverage_by_year()[1:] == pytest.approx([np.nan, 0], nan_ok=True)
