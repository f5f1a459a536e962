from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

from tests.projected import CMI, ENGLAND, real, simulated
from xlmort import InputError
from xlmort.errors import collect_warnings
from xlmort.population import Basis, project, quantiles
from xlmort.valuation.portfolio import Portfolio

BASIS, LEVELS = Basis(0.04, "yearly in arrears"), np.array([0.025, 0.5, 0.975])


def widths(projection, ages, method, **options):
    found = quantiles(projection, ages, BASIS, method, probabilities=LEVELS, **options).outputs
    return found.at(0.975) - found.at(0.025)


def with_betas(model, factors):
    return replace(model, parameters=replace(model.parameters, beta=model.parameters.beta * factors))


@pytest.mark.parametrize("method", ["upper", "lower"])
def test_denuits_formulas_written_out(method):
    """(3.1) to (3.3), with the covariances of an ARIMA(1,1,0) given the past."""
    model = simulated().model
    projection = project(model, order=(1, 1, 0), closing="none", expectancy="curtate-plus-half")
    alpha, beta, arima = model.parameters.alpha[15:], model.parameters.beta[0, 15:], projection.period.arima
    years = np.arange(len(alpha))
    effects = np.tril(np.cumsum(arima.ar.item() ** years)[years[:, None] - years])
    covariance = arima.variance * effects @ effects.T * np.outer(beta, beta)
    mu, sigma = alpha + beta * projection.forecast(len(years)).period.mean[0, 0], np.sqrt(np.diag(covariance))
    alive = []
    for d in years + 1:
        weights, block = np.exp(mu[:d]), covariance[:d, :d]
        r = 1 if method == "upper" else block @ weights / sigma[:d] / np.sqrt(weights @ block @ weights)
        logs = mu[:d] + r * sigma[:d] * ndtri(1 - LEVELS)[:, None] + (1 - r**2) * sigma[:d] ** 2 / 2
        alive.append(np.exp(-np.exp(logs).sum(axis=1)))
    found = quantiles(projection, 65, BASIS, method, probabilities=LEVELS)
    np.testing.assert_allclose(found.annuity.values[:, 0], 1.04 ** -(years + 1.0) @ alive, rtol=1e-8)
    np.testing.assert_allclose(found.life_expectancy.values[:, 0], 0.5 + np.sum(alive, axis=0), rtol=1e-8)


@pytest.mark.parametrize("method", ["exact", "conditional", "upper", "lower"])
def test_period_quantiles_are_denuits_2_1(method):
    model = simulated().model
    projection = project(
        model, year=2030, life_table="period", closing="none", expectancy="curtate-plus-half"
    )
    arima, (alpha, beta) = (
        projection.period.arima,
        (model.parameters.alpha[15:], model.parameters.beta[0, 15:]),
    )
    kappa = (
        model.parameters.kappa[0, -1] + 10 * arima.drift + np.sqrt(10 * arima.variance) * ndtri(1 - LEVELS)
    )
    expected = 0.5 + np.exp(-np.cumsum(np.exp(alpha + beta * kappa[:, None]), axis=1)).sum(axis=1)
    found = quantiles(projection, 65, BASIS, method, probabilities=LEVELS).life_expectancy
    np.testing.assert_allclose(found.values[:, 0], expected, rtol=1e-9)


def test_paths_agree_with_a_slow_simulation():
    model, rng = simulated().model, np.random.default_rng(1)
    steps = np.diff(model.parameters.kappa[0])
    kappa = model.parameters.kappa[0, -1] + np.cumsum(
        rng.normal(steps.mean(), steps.std(ddof=1), (40_000, 31)), 1
    )
    alive = np.exp(-np.cumsum(np.exp(model.parameters.alpha[15:] + model.parameters.beta[0, 15:] * kappa), 1))
    expected = np.quantile(alive @ 1.04 ** -np.arange(1.0, 32), LEVELS)
    found = quantiles(project(model, closing="none"), 65, BASIS, probabilities=LEVELS, draws=40_000).annuity
    assert (np.abs(found.values[:, 0] - expected) < 4 * np.sqrt(2) * found.std_errors[:, 0]).all()


def test_the_formulas_errors_in_england_and_wales():
    """Conditional is within 1% of the paths' width, lower is 4-5% too wide and upper 16-18%."""
    projection, ages = project(real(*ENGLAND).model, closing="none"), [55, 65, 80]
    paths = widths(projection, ages, "paths", draws=200_000)[:3]
    for method, error in {"conditional": 0, "lower": 0.045, "upper": 0.17}.items():
        np.testing.assert_allclose(widths(projection, ages, method)[:3] / paths - 1, error, atol=0.01)


def test_conditional_holds_for_the_cmi_data_whose_betas_differ_in_sign():
    projection, ages = project(real(*CMI).model, closing="none"), [65, 95]
    with collect_warnings() as warnings:
        formula = widths(projection, ages, "conditional")
    np.testing.assert_allclose(formula, widths(projection, ages, "paths", draws=150_000), rtol=0.01)
    assert not warnings


def test_conditional_serves_several_indices_a_cohort_effect_and_a_portfolio():
    projection = project(simulated("model=plat").model, max_age=105)
    portfolio = Portfolio(pd.DataFrame({"age": [80.5, 85, 90.2], "pension": [3, 2, 1]}))
    formula, paths = (
        widths(projection, 80, m, portfolio=portfolio, draws=120_000) for m in ("conditional", "paths")
    )
    np.testing.assert_allclose(formula, paths, rtol=0.01)


@pytest.mark.parametrize("method", ["upper", "lower"])
def test_the_papers_formulas_say_when_betas_differ_in_sign(method):
    projection = project(real(*CMI).model, closing="none")
    with collect_warnings() as warnings:
        quantiles(projection, 65, BASIS, method)
    assert "needs betas of one sign" in warnings[0]
    with pytest.raises(InputError, match="does not hold at age 100"):
        quantiles(projection, 100, BASIS, method)


@pytest.mark.parametrize("method", ["conditional", "upper", "lower"])
def test_turning_over_both_beta_and_kappa_changes_nothing(method):
    model = simulated().model
    turned = with_betas(
        replace(model, parameters=replace(model.parameters, kappa=-model.parameters.kappa)), -1
    )
    np.testing.assert_allclose(
        widths(project(turned), 65, method), widths(project(model), 65, method), rtol=1e-6
    )


def test_betas_that_cancel_give_right_period_quantiles_and_a_warning_by_cohort():
    model = with_betas(simulated().model, np.where(np.arange(46) % 2, 4.0, -4.0))
    given = {"closing": "none", "drift": 0.0, "variance": 4.0}
    centred = replace(model, parameters=replace(model.parameters, kappa=0 * model.parameters.kappa))
    period = project(centred, life_table="period", year=2030, **given)
    exact, paths = (
        quantiles(period, 65, BASIS, m, probabilities=LEVELS, draws=40_000).annuity
        for m in ("exact", "paths")
    )
    assert (np.abs(exact.values - paths.values) < 4 * paths.std_errors + 1e-5).all()
    with collect_warnings() as warnings:
        quantiles(project(centred, **given), 65, BASIS, "conditional")
    assert "does not hold" in warnings[0]


def test_another_age_leaves_an_ages_paths_unchanged():
    projection = project(simulated("model=apc").model)
    one, two = (
        quantiles(projection, ages, BASIS, draws=300).annuity.values[:, 0] for ages in ([70], [70, 50])
    )
    np.testing.assert_allclose(one, two, rtol=1e-12)


@pytest.mark.parametrize("method", ["paths", "conditional", "upper", "lower"])
def test_the_linear_model_says_that_it_has_no_forecast_error(method):
    with collect_warnings() as warnings:
        found = widths(project(simulated("model=lp").model), 65, method, draws=100)
    np.testing.assert_allclose(found, 0, atol=1e-12)
    assert "no forecast error" in warnings[0]


def test_exact_is_refused_for_a_cohort():
    with pytest.raises(InputError, match="life_table=period"):
        quantiles(project(simulated().model), 65, BASIS, "exact")
