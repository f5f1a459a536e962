from dataclasses import replace

import numpy as np
import pytest

from tests.population.grids import edited, england, simulated
from xlmort.errors import InputError, collect_warnings
from xlmort.numerics.replicates import Execution, random_stream
from xlmort.population.experience import Experience
from xlmort.population.fitting import fit_population
from xlmort.population.next_year import NextYear
from xlmort.population.projection import project
from xlmort.population.trend_var import trend_var
from xlmort.valuation.basis import Basis

BASIS = Basis(0.03, "yearly in arrears")


def obvious_annuity(data, age):
    """Fit Lee-Carter, run kappa on at its mean step, and sum the payments from 2015 to the last age."""
    found = fit_population(data).model.parameters
    kappa = found.kappa[0]
    drift, value, alive = (kappa[-1] - kappa[0]) / (len(kappa) - 1), 0.0, 1.0
    for k, row in enumerate(range(age - 65, len(data.ages))):
        index = kappa[-1] + drift * (2015 + k - data.years[-1])
        alive *= np.exp(-np.exp(found.alpha[row] + found.beta[0, row] * index))
        value += alive / 1.03 ** (k + 1)
    return value


def test_every_replicate_equals_a_slow_obvious_refit_and_revaluation():
    data = simulated()
    fit = fit_population(data)
    projection = project(fit.model, closing="none")
    found = trend_var(fit, [65, 70], BASIS, weights=[2, 3], projection=projection, replicates=20, seed=7)
    next_year = NextYear(fit, projection)
    for values, deaths in zip(
        found.values, next_year.deaths(random_stream(7, "Trend value-at-risk"), 20), strict=True
    ):
        grids = (
            np.hstack([data.deaths, deaths]),
            np.hstack([data.exposure, next_year.exposure]),
            np.ones((12, 16)),
        )
        slow = [
            obvious_annuity(Experience(data.ages, np.arange(2000, 2016), *grids), age) for age in (65, 70)
        ]
        assert values == pytest.approx([*slow, 2 * slow[0] + 3 * slow[1]], rel=1e-8)
    assert found.best_estimate[0] == pytest.approx(obvious_annuity(data, 65))


def test_next_years_deaths_have_the_closed_form_mean_and_variance():
    fit = fit_population(simulated())
    found, next_year = fit.model.parameters, NextYear(fit, project(fit.model))
    steps = np.diff(found.kappa[0])
    rates = np.exp(found.alpha + found.beta[0] * (found.kappa[0, -1] + steps.mean()))
    exposure = 20_000 * np.exp(-np.append(0, rates[1:] + rates[:-1]) / 2)
    spread = np.exp(found.beta[0] ** 2 * steps.var(ddof=1))
    means, deaths = (
        exposure * rates * np.sqrt(spread),
        next_year.deaths(np.random.default_rng(1), 40_000)[..., 0],
    )
    assert next_year.exposure[:, 0] == pytest.approx(exposure)
    assert deaths.mean(axis=0) == pytest.approx(means, rel=0.002)
    assert deaths.var(axis=0) == pytest.approx(means + means**2 * (spread - 1), rel=0.03)


@pytest.mark.parametrize(
    ("model", "options", "choices"),
    [
        ("lc", {"errors": "joint"}, {"order": (0, 1, 1), "drift_error": True}),
        ("lc", {"errors": "negative-binomial", "knot_spacing": 8}, {"jump_off": "observed"}),
        ("lc-svd", {}, {"year": 2015}),
        ("lp", {}, {}),
        ("apc", {}, {}),
        ("cbd", {}, {}),
        ("m7", {"clip_cohorts": 3}, {}),
        ("plat", {}, {}),
        ("rh", {"clip_cohorts": 3}, {}),
    ],
)
def test_every_model_passes_its_check_against_full_refits(model, options, choices):
    fit = fit_population(england(), model, **options)
    found = trend_var(fit, [70], BASIS, projection=project(fit.model, **choices), replicates=12)
    assert (found.failed, found.checked >= 2) == (0, True)
    assert found.check_error < 1e-7
    assert found.values[:, 0].mean() == pytest.approx(found.best_estimate[0], rel=0.02)


def test_the_check_catches_a_wrong_short_cut(monkeypatch):
    honest = NextYear.refit
    monkeypatch.setattr(NextYear, "refit", lambda self, deaths: honest(self, deaths * 1.001))
    with collect_warnings() as warnings:
        found = trend_var(fit_population(simulated()), [65], BASIS, replicates=10)
    assert found.check_error > 1e-6
    assert "Do not rely" in warnings[-1]


def test_threads_do_not_change_the_numbers_and_late_batches_are_checked_too():
    fit = fit_population(edited(simulated(), "weights", np.s_[:, -1], 0))
    one, two = (trend_var(fit, [65], BASIS, replicates=600, execution=Execution(threads=n)) for n in (1, 2))
    assert np.array_equal(one.values, two.values)
    assert one.check_error < 1e-7


def test_bad_weights_and_rates_alone_are_refused():
    with pytest.raises(InputError, match="one weight for each age"):
        trend_var(fit_population(simulated()), [65, 70], BASIS, weights=[1, -1])
    data = simulated()
    rates = replace(data, deaths=data.crude_rates, exposure=data.weights, rates_only=True)
    with pytest.raises(InputError, match="needs deaths and exposures"):
        trend_var(fit_population(rates, "lc-svd"), [65], BASIS)


def test_last_years_with_no_weight_are_said_to_lengthen_the_year():
    fit = fit_population(edited(simulated(), "weights", np.s_[:, -2:], 0))
    with collect_warnings() as warnings:
        trend_var(fit, [65], BASIS, replicates=10)
    assert "No year after 2012 has weight, so the simulated year reveals 3 years'" in " ".join(warnings)


def test_an_annuity_with_no_payment_is_refused():
    fit = fit_population(simulated())
    with pytest.raises(InputError, match="No payment falls due"):
        trend_var(fit, [65, 76.5], BASIS, projection=project(fit.model, closing="none"), replicates=10)
