import pickle
from dataclasses import replace

import numpy as np
import pytest

from tests.population.grids import edited, england, pensioners, real, simulated
from xlmort.errors import FitError, InputError, collect_warnings
from xlmort.numerics.deviance import deviance_residuals
from xlmort.population.design import cohort_sums
from xlmort.population.fitting import fit_population, fit_with
from xlmort.population.resampling import METHODS, refitter, warn_of_failures
from xlmort.population.specification import SPECIFICATIONS


def rng():
    return np.random.default_rng(11)


def compare_with_cold_fits(fit, method, count):
    """The slow way: each sample fitted alone, by full Newton steps from the fitter's own starting values."""
    refit = refitter(fit, method)
    deaths = refit.sample(rng(), count)
    assert not deaths[:, ~fit.design.used].any()
    solved = refit.solve(deaths)
    for grid, point, converged in zip(deaths, solved.points, solved.converged, strict=True):
        arguments = (replace(fit.experience, deaths=grid), fit.model.name, fit.options, fit.dispersion)
        if not converged:
            with pytest.raises(FitError):
                fit_with(*arguments)
            continue
        slow, fast = fit_with(*arguments).model.parameters, fit.constraints(point)
        for name in ("alpha", "beta", "kappa", "gamma")[: 3 + fit.specification.has_cohort]:
            np.testing.assert_allclose(getattr(fast, name), getattr(slow, name), rtol=0, atol=1e-6)
    return solved


@pytest.mark.parametrize("model", SPECIFICATIONS)
def test_batched_refits_of_every_model_equal_cold_fits(model):
    fit = fit_population(edited(england(), "weights", np.s_[:, 40], 0), model, clip_cohorts=3)
    solved = compare_with_cold_fits(fit, "poisson", 3)
    assert solved.converged.all()
    assert model == "rh" or not solved.retried.any()


@pytest.mark.parametrize("method", METHODS[:-1])
@pytest.mark.parametrize("model", ["lc", "lp", "lc-svd"])
def test_batched_refits_of_sparse_data_equal_cold_fits(model, method):
    assert compare_with_cold_fits(fit_population(pensioners(), model), method, 6).converged.all()


@pytest.mark.parametrize("method", ["poisson", "residual"])
@pytest.mark.parametrize("model", ["lc", "lp"])
@pytest.mark.parametrize("errors", ["scaled", "joint", "negative-binomial"])
def test_batched_refits_under_over_dispersion_equal_cold_fits(model, errors, method):
    assert compare_with_cold_fits(
        fit_population(pensioners(), model, errors=errors), method, 3
    ).converged.all()


@pytest.mark.parametrize("model", ["lc", "lc-svd"])
def test_replicates_of_a_smoothed_fit_are_smoothed(model):
    assert compare_with_cold_fits(
        fit_population(pensioners(), model, knot_spacing=8), "poisson", 4
    ).converged.all()


@pytest.mark.parametrize(("model", "ages", "clip"), [("lc", (50, 106), 0), ("apc", (55, 100), 1)])
def test_a_batch_fails_exactly_where_cold_fits_do(model, ages, clip):
    fit = fit_population(real("cmi_male_pensioners", ages), model, clip_cohorts=clip)
    solved = compare_with_cold_fits(fit, "poisson", 25)
    assert 0 < solved.converged.sum() < 25


def test_a_sample_far_from_the_fit_is_retried_with_full_newton_steps():
    fit = fit_population(simulated(), "apc")
    solved = refitter(fit).solve(fit.experience.deaths * np.array([1.0, 5.0])[:, None, None])
    assert (solved.retried.tolist(), solved.converged.all()) == ([False, True], True)
    assert fit.constraints(solved.points[1]).alpha == pytest.approx(fit.model.parameters.alpha + np.log(5))


def test_samples_with_no_fit_are_drawn_again_and_counted():
    data = simulated()
    fit = fit_population(
        edited(edited(data, "exposure", 11, 2.0), "deaths", 11, np.eye(15)[7]), "apc", clip_cohorts=1
    )
    refits, none = refitter(fit)(rng(), 1000), np.exp(-fit.expected[11].sum())
    assert np.isfinite(refits.parameters.alpha).all()
    assert refits.redrawn.mean() == pytest.approx(none / (1 - none), abs=0.1)
    with collect_warnings() as warnings:
        warn_of_failures(fit, refits.redrawn)
    assert warnings[0].startswith(f"{refits.redrawn.sum()} of ")
    assert "Ages 76 have few deaths" in warnings[0]


def test_a_bootstrap_that_almost_never_has_a_fit_is_refused():
    data = edited(edited(simulated(), "exposure", 11, 0.001), "deaths", 11, 0.0001)
    with pytest.raises(FitError, match=r"Almost no resampled grid.*76"):
        refitter(fit_population(data))(rng(), 50)


@pytest.mark.parametrize("errors", ["poisson", "scaled", "joint", "negative-binomial"])
@pytest.mark.parametrize("method", ["poisson", "observed"])
def test_counts_have_the_mean_and_variance_of_their_errors(errors, method):
    fit = fit_population(real("ew_males", (60, 69), (1970, 1989)), errors=errors)
    deaths = refitter(fit, method).sample(rng(), 3000)
    means = fit.expected if method == "poisson" else fit.experience.deaths
    variances = means * np.maximum(fit.dispersion.inflation(means), 1)
    assert np.abs((deaths.mean(axis=0) - means) / np.sqrt(variances / 3000)).max() < 4.5
    assert (deaths.var(axis=0) / variances).mean(axis=1) == pytest.approx(1, abs=0.025)


@pytest.mark.parametrize("errors", ["poisson", "joint", "negative-binomial"])
def test_resampled_deaths_have_residuals_from_the_fits_own(errors):
    fit = fit_population(pensioners(), errors=errors)
    deaths, pool = refitter(fit, "residual").sample(rng(), 2), np.sort(fit.residuals[fit.design.used])
    residuals = (
        deviance_residuals(deaths, fit.expected, fit.dispersion.heterogeneity) / fit.dispersion.scales**0.5
    )
    assert np.abs(residuals[deaths > 0][:, None] - pool).min(axis=1).max() < 1e-8


def test_the_multinomial_keeps_each_cohorts_deaths_even_when_fractional():
    fit = fit_population(real("belgium", (90, 106), (1990, 2005), "male"))
    deaths, actual = refitter(fit, "multinomial").sample(rng(), 2000), fit.experience.deaths
    np.testing.assert_allclose(cohort_sums(deaths) - cohort_sums(actual), 0, atol=1e-9)
    assert not deaths[:, actual == 0].any()
    assert (np.abs(deaths.mean(axis=0) - actual) <= 4.5 * np.sqrt(actual / 2000) + 1e-9).all()


@pytest.mark.parametrize("constraints", ["last", "sum", "first"])
def test_strategy_b_draws_from_the_inverse_information_of_the_papers_appendices(constraints):
    fit = fit_population(simulated(5, 6))
    with collect_warnings() as warnings:
        draw = refitter(fit, "parametric", constraints).sample
    beta, kappa = draw.point[5:10], draw.point[10:]
    kappas = {
        "last": np.eye(6)[:, :-1],
        "first": np.eye(6)[:, 1:],
        "sum": np.vstack([np.eye(5), -np.ones(5)]),
    }
    free = np.zeros((16, 14))
    free[:10, :9], free[10:, 9:] = np.delete(np.eye(10), 5, axis=1), kappas[constraints]
    x, t = np.nonzero(fit.design.used)
    jacobian = np.hstack([np.eye(5)[x], np.eye(5)[x] * kappa[t, None], np.eye(6)[t] * beta[x, None]]) @ free
    covariance = free @ np.linalg.inv(jacobian.T * fit.expected.ravel() @ jacobian) @ free.T
    assert (
        beta[0],
        {"last": kappa[-1], "first": kappa[0], "sum": kappa.sum()}[constraints],
    ) == pytest.approx((1, 0))
    np.testing.assert_allclose(draw.root @ draw.root.T, covariance, atol=1e-11)
    assert "depend on the arbitrary choice of constraints" in warnings[0]


def test_strategy_b_with_a_scale_widens_by_its_root():
    plain, scaled = (fit_population(pensioners(), "lp", errors=errors) for errors in ("poisson", "scaled"))
    spreads = [np.linalg.norm(refitter(fit, "parametric").sample.root, axis=1) for fit in (plain, scaled)]
    assert spreads[1] == pytest.approx(spreads[0] * np.sqrt(plain.scale))


@pytest.mark.parametrize("model", ["lp", "m7"])
def test_the_three_strategies_agree_on_a_linear_model_of_poisson_deaths(model):
    data = simulated(20, 30)
    data = replace(data, deaths=rng().poisson(fit_population(data, model).expected).astype(float))
    fit = fit_population(data, model)
    rates = [
        refitter(fit, m)(rng(), 1000).parameters.log_rates() for m in ("poisson", "parametric", "residual")
    ]
    a, b, c = (np.sqrt(logs.var(axis=0).mean()) for logs in rates)
    assert (b / a, c / a) == pytest.approx((1, np.sqrt(fit.deviance / fit.cells)), abs=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_a_pickled_refitter_gives_the_same_replicates(method):
    refit = refitter(fit_population(simulated()), method)
    first, second = (source(rng(), 5).parameters for source in (refit, pickle.loads(pickle.dumps(refit))))
    assert np.array_equal(first.kappa, second.kappa)
    assert first.beta.sum(axis=-1) == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "method", "message"),
    [
        ({"model": "lc-svd"}, "parametric", "needs a likelihood"),
        ({"errors": "scaled"}, "multinomial", "cannot draw"),
        ({}, "wild", "must be one of"),
    ],
)
def test_a_method_that_does_not_suit_the_fit_is_refused(options, method, message):
    with pytest.raises(InputError, match=message):
        refitter(fit_population(simulated(), **options), method)
