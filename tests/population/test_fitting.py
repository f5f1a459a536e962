from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm

from tests.population.grids import edited, england, pensioners, real, simulated
from tests.support import reference
from xlmort.errors import FitError, InputError, collect_warnings
from xlmort.population.fitting import fit_population
from xlmort.population.specification import SPECIFICATIONS

LEE_CARTER = {
    "lc_ew_males_55_89": ("ew_males", (55, 89)),
    "lc_ew_males_0_100": ("ew_males", (0, 100)),
    "lc_belgium_males_0_94": ("belgium", (0, 94), (1950, 2000), "male"),
    "lc_belgium_females_0_94": ("belgium", (0, 94), (1950, 2000), "female"),
    "lc_italy_males_50_100": ("italy", (50, 100), (1960, 2001), "male"),
}
IN_STMOMO = {"lc": "LC", "apc": "APC", "cbd": "CBD", "m7": "M7", "rh": "RH", "plat": "Plat_full"}
IN_STMOMO["plat-reduced"] = "Plat_reduced"


def assert_parameters(fit, expected, tolerance):
    for name in ("alpha", "beta", "kappa"):
        assert getattr(fit.model.parameters, name).ravel() == pytest.approx(expected[name], abs=tolerance)


@pytest.mark.parametrize("name", LEE_CARTER)
def test_lee_carter_matches_stmomo_and_the_svd_matches_r(name):
    expected, data = reference(name), real(*LEE_CARTER[name])
    fit = fit_population(data)
    assert (fit.deviance, fit.log_likelihood) == pytest.approx(
        (expected["deviance"], expected["loglik"]), rel=1e-10
    )
    assert (fit.parameter_count, fit.cells) == (expected["npar"], expected["nobs"])
    assert_parameters(fit, expected, 1e-7)
    assert_parameters(fit_population(data, "lc-svd", second_stage=False), expected["svd"], 1e-9)


@pytest.mark.parametrize("model", IN_STMOMO)
@pytest.mark.parametrize(("cells", "clip"), [("all_cells", 0), ("clip3", 3)])
def test_every_model_matches_stmomo(model, cells, clip):
    expected = reference("gapc_ew_males_55_89")[cells][IN_STMOMO[model]]
    fit = fit_population(england(), model, clip_cohorts=clip)
    assert (fit.deviance, fit.log_likelihood) == pytest.approx(
        (expected["deviance"], expected["loglik"]), rel=1e-9
    )
    assert (fit.parameter_count, fit.cells) == (expected["npar"], expected["nobs"])


@pytest.mark.parametrize(
    ("model", "deviance", "scale"), [("lc", 1324.799018, 1.386), ("lp", 1312.831652, 1.373)]
)
def test_the_pensioners_of_renshaw_and_haberman_section_5(model, deviance, scale):
    fit = fit_population(pensioners(), model, constraints="last")
    assert (fit.deviance, round(fit.scale, 3), fit.degrees_of_freedom) == (
        pytest.approx(deviance, abs=1e-6),
        scale,
        956,
    )
    assert fit.model.parameters.kappa[:, -1] == pytest.approx(0, abs=1e-12)
    assert np.nansum(fit.residuals**2) == pytest.approx(deviance)


def test_the_pensioners_forecast_of_renshaw_and_haberman_section_10():
    steps = np.diff(fit_population(pensioners(), constraints="last").model.parameters.kappa[0])
    centre, half = 10 * steps.mean(), 1.96 * steps.std(ddof=1) * 10**0.5
    # The paper's limits, -30.30 and -1.18, lie 14.56 either side of its centre.
    assert np.round([steps.mean(), centre, half], 2).tolist() == [-1.57, -15.74, 14.56]


def test_the_linear_poisson_model_gives_each_year_its_deaths_and_pins_gamma_at_both_ends():
    fit = fit_population(pensioners(), "lp")
    assert fit.actual_less_expected("year")["actual_less_expected"].abs().max() < 1e-7
    assert fit.model.parameters.kappa[1, [0, -1]] == pytest.approx(0, abs=1e-14)
    assert np.diff(fit.model.parameters.kappa[0], 2) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("model", SPECIFICATIONS)
@pytest.mark.parametrize("options", [{}, {"constraints": "last", "knot_spacing": 5, "clip_cohorts": 2}])
def test_the_reported_parameters_obey_their_constraints_and_give_the_fitted_deaths(model, options):
    data = edited(real("ew_males", (60, 79), (1985, 2011)), "weights", np.s_[:, 9], 0)
    fit = fit_population(data, model, **options)
    found, used, chosen = fit.model.parameters, fit.design.used, fit.specification
    assert (data.exposure * np.exp(found.log_rates()))[used] == pytest.approx(fit.expected[used], rel=1e-10)
    if chosen.has_beta:
        assert found.beta[0].sum() == pytest.approx(1)
    if chosen.has_alpha:
        kappa = found.kappa[0, fit.model.estimated_years]
        assert (kappa[-1] if options else kappa.sum()) == pytest.approx(0, abs=1e-10)
    if chosen.has_cohort:
        known = ~np.isnan(found.gamma)
        assert (~known).sum() == 2 * options.get("clip_cohorts", 0)
        trend = np.polyfit(np.flatnonzero(known), found.gamma[known], chosen.cohort_degree)
        assert trend == pytest.approx(0, abs=1e-12)


def test_weights_and_fractional_deaths_agree_with_statsmodels():
    data = simulated(6, 7)
    weights = np.random.default_rng(2).choice([0, 0.5, 1, 1, 2], data.deaths.shape)
    data = replace(data, deaths=data.deaths + 0.3, weights=weights)
    rows, columns = np.nonzero(weights)
    dummies = np.hstack([np.eye(6)[rows], np.eye(6)[rows] * columns[:, None], np.eye(7)[columns, 1:-1]])
    cells = {"exposure": data.exposure[rows, columns], "var_weights": weights[rows, columns]}
    glm = sm.GLM(data.deaths[rows, columns], dummies, sm.families.Poisson(), **cells).fit(tol=1e-12)
    fit = fit_population(data, "lp")
    assert fit.expected[rows, columns] == pytest.approx(glm.fittedvalues, rel=1e-8)
    assert (fit.deviance, fit.degrees_of_freedom) == pytest.approx((glm.deviance, glm.df_resid))


@pytest.mark.parametrize("model", ["lc", "lc-svd"])
def test_years_with_no_weight_are_as_if_absent(model):
    data = simulated()
    spoilt = edited(edited(data, "deaths", np.s_[:, -2:], 9999), "weights", np.s_[:, -2:], 0)
    fit, short = fit_population(spoilt, model), fit_population(data.within(years=(2000, 2012)), model)
    assert fit.model.filled_years == (2013, 2014)
    assert fit.model.last_observed is None
    assert fit.model.parameters.kappa[0, :-2] == pytest.approx(short.model.parameters.kappa[0], abs=1e-8)
    assert (fit.deviance, fit.parameter_count) == pytest.approx((short.deviance, short.parameter_count))


@pytest.mark.parametrize("model", ["lp", "rh", "plat"])
@pytest.mark.parametrize("errors", ["poisson", "negative-binomial"])
def test_the_score_and_information_are_the_numerical_derivatives(model, errors):
    fit = fit_population(real("ew_males", (60, 67), (1970, 1981)), "lc", errors=errors)
    design = type(fit.design)(SPECIFICATIONS[model], fit.design.ages, fit.design.years, fit.design.used)
    likelihood, rng = replace(fit.likelihood, design=design), np.random.default_rng(3)
    point, step = rng.normal(0, 0.05, design.size), rng.normal(0, 1e-6, design.size)
    point[:8] -= 4
    score, information = likelihood.derivatives(point)
    assert (likelihood.value(point + step) - likelihood.value(point - step)) / 2 == pytest.approx(
        score @ step, rel=1e-5
    )
    change = (likelihood.derivatives(point - step)[0] - likelihood.derivatives(point + step)[0]) / 2
    assert change == pytest.approx(information @ step, rel=1e-5, abs=1e-8)


def test_the_second_stage_gives_each_year_its_deaths_and_keeps_the_betas():
    plain, adjusted = (fit_population(england(), "lc-svd", second_stage=stage) for stage in (False, True))
    assert adjusted.expected.sum(axis=0) == pytest.approx(england().deaths.sum(axis=0), rel=1e-10)
    assert adjusted.model.parameters.beta == pytest.approx(plain.model.parameters.beta)


def test_least_squares_with_zero_deaths_is_the_limit_of_filling_the_gaps_and_decomposing():
    data = edited(simulated(), "deaths", ([0, 3, 3], [2, 5, 14]), 0)
    with collect_warnings() as warnings:
        fit = fit_population(data, "lc-svd", second_stage=False)
    logs = np.log(np.where(data.deaths > 0, data.crude_rates, 0.02))
    for _ in range(300):
        alpha = logs.mean(axis=1, keepdims=True)
        left, sizes, right = np.linalg.svd(logs - alpha)
        fitted = alpha + sizes[0] * np.outer(left[:, 0], right[0])
        logs = np.where(data.deaths > 0, logs, fitted)
    assert fit.model.parameters.log_rates() == pytest.approx(fitted, abs=1e-9)
    assert "3 cells have no deaths" in warnings[0]


def test_rates_alone_can_be_fitted_only_by_least_squares():
    data = simulated()
    rates = replace(data, deaths=data.crude_rates, exposure=np.ones_like(data.exposure), rates_only=True)
    fit, counted = fit_population(rates, "lc-svd"), fit_population(data, "lc-svd", second_stage=False)
    assert fit.model.parameters.kappa == pytest.approx(counted.model.parameters.kappa)
    assert np.isnan(fit.deviance)
    with pytest.raises(FitError, match=r"only rates.*model=lc-svd"):
        fit_population(rates)


@pytest.mark.parametrize("model", ["lc", "lc-svd", "lp"])
def test_smoothing_with_two_knots_makes_alpha_and_beta_straight(model):
    fit = fit_population(simulated(), model, knot_spacing=50)
    assert np.diff([fit.model.parameters.alpha, fit.model.parameters.beta[0]], 2) == pytest.approx(
        0, abs=1e-12
    )
    assert fit.parameter_count == 2 + 2 + 15 - 2


def test_smoothing_costs_the_pensioners_little_and_leaves_infants_free():
    rough, smooth = (fit_population(pensioners(), knot_spacing=spacing) for spacing in (None, 8))
    roughness = [np.abs(np.diff(fit.model.parameters.beta[0], 2)).mean() for fit in (rough, smooth)]
    assert roughness[1] < roughness[0] / 20
    assert smooth.bic < rough.bic
    infants = fit_population(real("ew_males", (0, 30)), knot_spacing=8).actual_less_expected("age").iloc[0]
    assert infants["actual_less_expected"] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("source", "cause", "last"),
    [
        (("belgium", None, None, "male"), "Age 109 has no deaths", 108),
        (("cmi_male_pensioners",), "Age 107 has deaths in only 1", 106),
    ],
)
def test_the_oldest_ages_of_sparse_data_are_named_and_both_mends_work(source, cause, last):
    data = real(*source)
    with pytest.raises(FitError, match=f"{cause}.*ages={data.ages[0]}-{last}.*smooth=yes"):
        fit_population(data)
    with collect_warnings() as warnings:
        assert fit_population(data, trim_ages=True).model.ages[-1] == last
    assert cause in warnings[0]
    assert fit_population(data, knot_spacing=8).model.ages[-1] == data.ages[-1]


def test_belgian_females_fit_to_age_110():
    fit = fit_population(real("belgium", None, None, "female"))
    assert fit.actual_less_expected("age")["actual_less_expected"].abs().max() < 1e-6
    assert fit.model.ages[-1] == 110


@pytest.mark.parametrize(
    ("model", "name", "cells", "value", "message"),
    [
        ("lc", "deaths", np.s_[5], 0, "Age 70 has no deaths"),
        ("lc-svd", "deaths", np.s_[5], 0, "Age 70 has no deaths"),
        ("lp", "deaths", np.s_[5, 1:], 0, "Age 70 has deaths in only 1"),
        ("lc", "weights", np.s_[5, 1:], 0, "Age 70 has only one year"),
        ("lc", "deaths", np.s_[:, 3], 0, "no deaths in 2003"),
        ("apc", "deaths", np.s_[0, -1], 0, "born in 1949.*clip_cohorts=1"),
        ("cbd", "weights", np.s_[1:, 3], 0, "2003"),
        ("m7", "weights", np.s_[2:, 3], 0, "2003"),
        ("lc", "deaths", np.s_[:], 100, "no trend|no overall change"),
        ("lc-svd", "deaths", np.s_[:], 100, "no leading trend|no overall change"),
        ("lp", "deaths", np.s_[:], 100, "no overall change"),
        ("lc", "deaths", np.s_[:], 0, "no deaths"),
        ("lc", "weights", np.s_[:, 2:], 0, "at least 2 ages and 3 years"),
        ("lc", "deaths", np.s_[0, 0], -1, "not negative"),
    ],
)
def test_a_degenerate_fit_never_claims_success(model, name, cells, value, message):
    with pytest.raises(InputError, match=message):
        fit_population(edited(simulated(), name, cells, value), model, trim_ages=True)


@pytest.mark.parametrize("trend", [False, True])
def test_a_fit_to_noise_says_so(trend):
    data = simulated() if trend else simulated(draw=lambda rng, means: rng.poisson(300, means.shape))
    with collect_warnings() as warnings:
        fit_population(data)
    assert any("mostly fit noise" in warning for warning in warnings) != trend


def test_a_specification_prints_its_formula():
    assert (
        str(SPECIFICATIONS["rh"])
        == "Renshaw-Haberman: log mu(x,t) = alpha(x) + beta(x) kappa(t) + gamma(t-x)"
    )
    assert SPECIFICATIONS["cbd"].formula == "log mu(x,t) = kappa(t) + (x - mean x) kappa2(t)"


@pytest.mark.parametrize(("first", "warned"), [(0, True), (50, False)])
def test_a_model_of_old_age_warns_of_young_ages(first, warned):
    with collect_warnings() as warnings:
        fit_population(real("ew_males", (first, 89), (2000, 2011)), "cbd")
    assert any("a model of old age" in warning for warning in warnings) == warned


def test_a_negative_number_of_clipped_cohorts_is_refused():
    with pytest.raises(InputError, match="clip_cohorts cannot be negative"):
        fit_population(simulated(), "apc", clip_cohorts=-2)
