"""Graduation against statsmodels, a general optimiser and numerical derivatives.

The paper's figures are in the validation pack.
"""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import minimize

from tests.support import shared
from xlmort.errors import FitError, InputError, collect_warnings
from xlmort.graduation import Law, graduate
from xlmort.graduation.likelihood import Likelihood
from xlmort.studies.validation.printed import ASSURED_MODEL
from xlmort.valuation.basis import Basis
from xlmort.valuation.misestimation import misestimation
from xlmort.valuation.portfolio import Portfolio
from xlmort.valuation.reserve import reserve

AGES = np.arange(20.0, 101)
EXPOSURE = 30_000 * np.exp(-(((AGES - 55) / 25) ** 2))
MAKEHAM_2 = ASSURED_MODEL.estimate


def simulated(seed=1):
    return (
        np.random.default_rng(seed).poisson(EXPOSURE * Law(2, 2).force(MAKEHAM_2, AGES + 0.5)).astype(float)
    )


def real(file, year=None):
    data = pd.read_csv(shared(f"data/{file}.csv"))
    data = data[data.year == year] if year else data
    return data[data.age.between(50, 104)].groupby("age", as_index=False).sum()


@pytest.mark.parametrize(("r", "s"), [(0, 1), (0, 2), (0, 3), (0, 5)])
def test_log_linear_laws_agree_with_statsmodels(r, s):
    data = real("cmi_male_pensioners")
    fit = graduate(data.age, data.deaths, data.exposure, Law(r, s))
    design = np.vander((data.age + 0.5 - 70) / 50, s, increasing=True)
    glm = sm.GLM(data.deaths, design, sm.families.Poisson(), exposure=data.exposure).fit(tol=1e-13)
    assert fit.model.estimate == pytest.approx(glm.params.to_numpy(), rel=1e-7)
    assert fit.covariance == pytest.approx(glm.cov_params().to_numpy(), rel=1e-6)
    assert fit.residuals == pytest.approx(glm.resid_deviance.to_numpy(), abs=1e-6)
    assert (fit.deviance, fit.log_likelihood, fit.aic) == pytest.approx((glm.deviance, glm.llf, glm.aic))


@pytest.mark.filterwarnings("ignore:The Identity link")
def test_makehams_second_law_agrees_with_the_papers_linearised_glm():
    """At the maximum, a GLM on 1, u, exp(beta1 u) and u exp(beta1 u) has a last coefficient of 0."""
    deaths = simulated()
    fit = graduate(AGES, deaths, EXPOSURE, "makeham-2")
    u, (alpha0, alpha1, beta0, beta1) = (AGES + 0.5 - 70) / 50, fit.model.estimate
    growth = np.exp(beta0 + beta1 * u)
    design = EXPOSURE[:, None] * np.column_stack([u**0, u, growth, u * growth])
    family = sm.families.Poisson(sm.families.links.Identity())
    glm = sm.GLM(deaths, design, family).fit(start_params=[0, 0, 1, 0], tol=1e-13)
    assert glm.params == pytest.approx([alpha0, alpha1, 1, 0], abs=1e-7)
    assert fit.covariance == pytest.approx(glm.cov_params(), rel=1e-5)
    assert (np.abs(fit.model.estimate - MAKEHAM_2) < 3 * glm.bse).all()


def test_a_general_optimiser_finds_no_better_makeham_fit():
    data = real("ew_males", 2011)
    u = (data.age.to_numpy() + 0.5 - 70) / 50

    def loss(p):
        force = p[0] / 1000 + np.exp(p[1] + p[2] * u)
        return data.exposure @ force - data.deaths @ np.log(np.abs(force))

    best = minimize(loss, [1, -4, 5], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-9})
    fit = graduate(data.age, data.deaths, data.exposure, "makeham")
    assert fit.model.estimate * [1000, 1, 1] == pytest.approx(best.x, rel=1e-5)


@pytest.mark.parametrize(
    ("law", "point"),
    [
        (Law(0, 1), [-4]),
        (Law(1, 2), [0.001, -3.5, 4.4]),
        (Law(3, 0), [0.05, 0.1, 0.1]),
        (Law(2, 3, polynomials="chebyshev"), [0.003, 0.001, -3.5, 4.4, -0.2]),
    ],
)
def test_derivatives_match_central_differences(law, point):
    likelihood, deaths, point = Likelihood(law, AGES, EXPOSURE), simulated(), np.array(point, dtype=float)
    _, gradient, information = likelihood.derivatives(point, deaths)
    for index, step in enumerate(1e-5 * np.diag(np.abs(point))):
        up, down = (likelihood.derivatives(point + sign * step, deaths) for sign in (1, -1))
        assert gradient[index] == pytest.approx((up[0] - down[0]) / (2 * step[index]), rel=1e-5)
        assert information[index] == pytest.approx((down[1] - up[1]) / (2 * step[index]), rel=1e-5)


def test_the_fitted_rates_do_not_depend_on_how_age_is_written():
    deaths = simulated()
    rates = graduate(AGES, deaths, EXPOSURE, Law(1, 3)).rates
    for law in (Law(1, 3, 0, 1), Law(1, 3, 60, 10, "chebyshev")):
        assert graduate(AGES, deaths, EXPOSURE, law).rates == pytest.approx(rates, rel=1e-6)
    nearest = graduate(AGES, deaths, EXPOSURE, Law(1, 3), age_offset=0)
    assert nearest.model.force(AGES) == pytest.approx(rates, rel=1e-6)


def test_a_further_parameter_never_fits_worse():
    data = real("cmi_male_pensioners")
    laws = ["gompertz", "makeham", "gm(1,3)", "gm(2,3)", "gm(2,4)"]
    deviances = [graduate(data.age, data.deaths, data.exposure, law).deviance for law in laws]
    assert deviances == sorted(deviances, reverse=True)


def test_over_dispersion_is_named_or_scales_the_covariance():
    data = real("ew_males", 2011)
    with collect_warnings() as warnings:
        plain = graduate(data.age, data.deaths, data.exposure)
    scaled = graduate(data.age, data.deaths, data.exposure, scale_covariance=True)
    assert "over-dispersed" in warnings[0]
    assert scaled.covariance == pytest.approx(plain.covariance * plain.deviance / (len(data) - 2))


def test_ages_without_exposure_and_the_order_of_rows_change_nothing():
    deaths = simulated()
    padded = graduate([*AGES[::-1], 101], [*deaths[::-1], 0], [*EXPOSURE[::-1], 0])
    assert padded.model.estimate == pytest.approx(graduate(AGES, deaths, EXPOSURE).model.estimate)
    assert padded.degrees_of_freedom == len(AGES) - 2


@pytest.mark.parametrize(
    ("deaths", "law", "message"),
    [
        ([0, 0, 0, 0, 0, 0], "gompertz", "no deaths"),
        ([0, 0, 0, 0, 0, 9], "gompertz", "drives the force of mortality to zero at age 60"),
        ([0, 0, 20, 40, 65, 95], "makeham", "drives the force of mortality to zero at age 6"),
        ([10, 20, 30, 40, 50, 60], "makeham", "ridge"),
        ([10, 10, 10, 10, 10, 10], "makeham", "ridge"),
        ([1, 2, 4, 8, 16, 32], "gm(3,4)", "needs exposure at 7 ages"),
    ],
)
def test_a_degenerate_fit_is_named(deaths, law, message):
    with pytest.raises(FitError, match=message):
        graduate(np.arange(60, 66), deaths, np.full(6, 1000), law)


@pytest.mark.parametrize(
    ("law", "exposure", "message"),
    [
        ("gm(1,1)", [9, 9], "two constants"),
        ("weibull", [9, 9], "no law called"),
        ("gm(0,0)", [9, 9], "not both 0"),
        ("constant", [9, 0], "Age 61 has deaths but no exposure"),
        ("constant", [9, -1], "not negative"),
        ("constant", [9], "same length"),
    ],
)
def test_bad_input_is_refused(law, exposure, message):
    with pytest.raises(InputError, match=message):
        graduate([60, 61], [1, 1], exposure, law)


def test_a_curved_ridge_that_normal_draws_would_leave_is_named():
    data = real("cmi_male_pensioners")
    with collect_warnings() as warnings:
        graduate(data.age, data.deaths, data.exposure, "gm(1,3)")
        assert not any("entangled" in warning for warning in warnings)
        graduate(data.age, data.deaths, data.exposure, "makeham-2")
    assert any("entangled" in warning for warning in warnings)


def test_such_a_ridge_gives_a_reserve_but_no_capital():
    data, portfolio = real("cmi_male_pensioners"), Portfolio(pd.DataFrame({"age": [65.0, 80.0]}))
    sound, ridge = (
        graduate(data.age, data.deaths, data.exposure, law).model for law in ("gm(1,3)", "makeham-2")
    )
    best = misestimation(sound, portfolio, Basis(0.03), draws=1000).best_estimate
    assert reserve(ridge, portfolio, Basis(0.03)) == pytest.approx(best, rel=0.01)
    with pytest.raises(InputError, match=r"too entangled.*none is given.*simpler law"):
        misestimation(ridge, portfolio, Basis(0.03))
