"""Calibration against Biffis and Denuit's figures, planted changes of measure and plain least squares."""

from dataclasses import replace

import numpy as np
import pytest

from xlmort.errors import FitError, InputError, collect_warnings
from xlmort.population.model import Parameters, PopulationModel
from xlmort.population.risk_neutral import (
    IPS55_MALE_SHIFTS,
    AgeShift,
    Diffusion,
    GridTable,
    ShiftedTable,
    calibrate,
    diagnose,
    market_price_of_risk,
)
from xlmort.population.risk_neutral.calibration import real_world_model
from xlmort.population.risk_neutral.diffusion import estimate_reversion, fit_diffusion
from xlmort.population.risk_neutral.implied import regress
from xlmort.valuation.tables import LifeTable

AGES, YEARS = np.arange(55, 96), np.arange(1970, 2011)
ALPHA = -10 + 0.095 * AGES
BETA = np.stack([np.linspace(0.035, 0.01, len(AGES)), np.linspace(-0.02, 0.02, len(AGES))])


def population(dimensions=1):
    steps = np.random.default_rng(1).normal([[-0.7], [0.1]], [[1.2], [0.5]], (2, len(YEARS)))
    return PopulationModel(
        "lc", AGES, YEARS, Parameters(ALPHA, BETA[:dimensions], steps.cumsum(axis=1)[:dimensions])
    )


def planted(model, eta, ratio, a, reversion=0.0):
    """The table that the population's own shocks give under a change of measure, with a corner missing."""
    real, kappa = real_world_model(model, reversion), model.parameters.kappa
    moved = replace(real.diffusion, drift=-real.diffusion.volatility @ eta)
    index = kappa + moved.mean(np.zeros(len(eta)), YEARS - YEARS[-1]).T
    forces = np.exp((ALPHA + a)[:, None] + real.beta.T @ ratio @ index)
    return GridTable(AGES, YEARS, np.where(YEARS - AGES[:, None] >= 1895, forces, np.nan))


def test_the_papers_eta():
    eta = market_price_of_risk(Diffusion.of(-0.6630901, 1.974014), Diffusion.of(-0.18834872, 0.01273341))
    assert eta[0] == pytest.approx(1.197179, abs=5e-7)


@pytest.mark.parametrize("reversion", [0.0, 0.03])
@pytest.mark.parametrize(("eta", "ratio"), [([0.4], [[0.3]]), ([0.4, -0.2], [[0.8, 0], [0.1, 1.3]])])
def test_a_planted_change_of_measure_is_recovered(eta, ratio, reversion):
    model, a = population(len(eta)), -0.4 + 0.005 * (AGES - 55) + 0.02 * np.sin(AGES)
    found = calibrate(
        model, planted(model, np.array(eta), np.array(ratio), a, reversion), reversion=reversion
    )
    beta = model.parameters.beta
    assert found.model.eta == pytest.approx(eta, abs=1e-7)
    assert found.model.a == pytest.approx(a, abs=1e-7)
    assert found.model.b == pytest.approx(np.array(ratio).T @ beta - beta, abs=1e-9)
    assert found.error < 1e-9


def test_eta_is_recovered_from_an_independent_risk_neutral_path():
    """Over 3,000 years the standard error of eta is about 0.02."""
    model, years = population(), np.arange(2011, 5011)
    real = real_world_model(model)
    neutral = real.diffusion.under(np.array([-0.5]))
    path = neutral.paths(real.kappa, np.random.default_rng(2).standard_normal((1, len(years), 1)))[0]
    table = GridTable(AGES, years, np.exp(ALPHA + 0.2 * path @ real.beta).T)
    assert calibrate(model, table).model.eta[0] == pytest.approx(-0.5, abs=0.06)


@pytest.mark.parametrize("method", ["alpha-kappa", "kappa"])
def test_the_populations_own_rates_imply_no_change_of_measure(method):
    model = population()
    found = calibrate(model, GridTable(AGES, YEARS, np.exp(model.parameters.log_rates())), method).model
    assert np.abs([*found.eta, *found.a, *found.b[0]]).max() < 1e-9


def test_the_diagnosis_accepts_a_change_of_drift_and_names_anything_more():
    model = population()
    drift_only = calibrate(model, planted(model, np.array([0.4]), np.eye(1), 0), "kappa")
    assert drift_only.model.eta == pytest.approx([0.4])
    assert not diagnose(drift_only, len(YEARS)).faults
    calmer = calibrate(model, planted(model, np.array([0.4]), np.array([[0.1]]), 0), "kappa")
    assert "0.1 times the population's volatility" in str(diagnose(calmer, len(YEARS)))


def test_the_risk_neutral_rates_do_not_depend_on_the_constraints():
    model = population()
    table, p = planted(model, np.array([0.4]), np.array([[0.3]]), -0.2), model.parameters
    other = replace(model, parameters=Parameters(p.alpha + 7 * p.beta[0], p.beta / 3, 3 * (p.kappa - 7)))
    one, two = (calibrate(each, table).model.under() for each in (model, other))
    assert one.forces(one.diffusion.mean(one.kappa, 20)) == pytest.approx(
        two.forces(two.diffusion.mean(two.kappa, 20))
    )


def test_the_regression_with_gaps_matches_least_squares_on_the_full_design():
    rng = np.random.default_rng(3)
    excess = np.where(rng.random((len(AGES), 6)) < 0.3, np.nan, rng.normal(size=(len(AGES), 6)))
    rows, columns = np.nonzero(np.isfinite(excess))
    design = np.hstack([np.eye(len(AGES))[rows], *(np.eye(6)[columns] * beta[rows, None] for beta in BETA)])
    for free_alpha, matrix in ((True, design), (False, design[:, len(AGES) :])):
        fitted = matrix @ np.linalg.lstsq(matrix, excess[rows, columns], rcond=None)[0]
        residuals = regress(excess, BETA, free_alpha=free_alpha).residuals
        assert residuals[rows, columns] == pytest.approx(excess[rows, columns] - fitted, abs=1e-9)


def test_a_straight_projection_keeps_the_populations_volatility():
    model, years = population(), np.arange(2015, 2060)
    real = real_world_model(model)
    central = real.diffusion.under(np.array([0.25])).mean(real.kappa, years - 2010)
    with collect_warnings() as warnings:
        found = calibrate(model, GridTable(AGES, years, real.forces(central).T)).model
    assert "too smooth" in warnings[0]
    assert found.eta == pytest.approx([0.25])
    assert np.abs([*found.a, *found.b[0]]).max() < 1e-8


def test_age_shifts_follow_the_year_of_birth():
    table = ShiftedTable(LifeTable(0, np.arange(110.0)[:, None]), IPS55_MALE_SHIFTS)
    births = np.array([1907, 1908, 1925, 1926, 1938, 1939, 1947, 1948, 1960, 1961, 1970, 1971, 2000])
    expected = [np.nan, 63, 63, 62, 62, 61, 61, 60, 60, 59, 59, 58, 58]
    assert table.forces(np.array(60), births + 60) == pytest.approx(expected, nan_ok=True)
    with pytest.raises(InputError, match="two shifts for those born in 1950"):
        ShiftedTable(table.reference, (AgeShift(1900, 1950, 1), AgeShift(1950, 1960, 0)))


def test_a_mean_reverting_index_is_recovered_across_a_gap():
    truth = Diffusion.of([0.5, -0.2], [[1, 0.3], [0.3, 0.5]], 0.2)
    kappa = truth.paths(np.zeros(2), np.random.default_rng(4).standard_normal((1, 20_000, 2)))[0].T
    years = np.flatnonzero(np.arange(20_000) % 7)
    assert estimate_reversion(kappa[:, years], years) == pytest.approx(0.2, abs=0.015)
    found = fit_diffusion(kappa[:, years], years, 0.2)
    assert found.drift == pytest.approx(truth.drift, abs=0.025)
    assert found.covariance == pytest.approx(truth.covariance, abs=0.03)


def test_what_cannot_be_calibrated_is_named():
    model = population()
    table, p = planted(model, np.array([0.4]), np.eye(1), 0), model.parameters
    with pytest.raises(InputError, match="cohort effect"):
        calibrate(replace(model, parameters=replace(p, gamma=np.zeros(81))), table)
    with pytest.raises(FitError, match="no random part"):
        calibrate(replace(model, parameters=replace(p, kappa=-1.0 * YEARS[None])), table)
    with pytest.raises(FitError, match="no mean reversion"):
        calibrate(
            replace(model, parameters=replace(p, kappa=p.kappa - (YEARS - 1970) ** 2 / 20)),
            table,
            reversion=None,
        )
    with pytest.raises(FitError, match="only 0 of the years 2020-2030"):
        calibrate(model, table, years=(2020, 2030))
    with pytest.raises(InputError, match="age 55 in 1970 is not above zero"):
        calibrate(model, replace(table, values=table.values * 0))
