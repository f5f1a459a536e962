import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from tests.population.grids import pensioners, simulated
from xlmort.errors import collect_warnings
from xlmort.population.fitting import fit_population
from xlmort.population.resampling import refitter

AGES, YEARS = 20, 200
OLDER = (np.arange(AGES) >= AGES // 2)[:, None]


def planted(model, draw):
    """Years enough to estimate each age's dispersion, around rates that `model` can fit exactly."""
    data = simulated(AGES, YEARS, 2e6)
    means = fit_population(data, model).expected
    return type(data)(
        data.ages, data.years, draw(np.random.default_rng(5), means), data.exposure, data.weights
    )


def with_scale(rng, means, scale):
    return rng.negative_binomial(means / (scale - 1), 1 / scale).astype(float)


@pytest.mark.parametrize("model", ["lc", "lp"])
def test_a_planted_constant_scale_is_recovered(model):
    fit = fit_population(planted(model, lambda rng, m: with_scale(rng, m, 3.0)), model, errors="scaled")
    assert fit.dispersion.scales == pytest.approx(3, abs=3 * 3 * np.sqrt(2 / fit.degrees_of_freedom))


@pytest.mark.parametrize("model", ["lc", "lp"])
def test_planted_scales_by_age_are_recovered(model):
    scales = np.where(OLDER, 6.0, 1.5)
    fit = fit_population(planted(model, lambda rng, m: with_scale(rng, m, scales)), model, errors="joint")
    ratios = fit.dispersion.scales / scales
    assert ratios == pytest.approx(1, abs=4 * np.sqrt(2 / YEARS))
    assert [ratios[OLDER].mean(), ratios[~OLDER].mean()] == pytest.approx([1, 1], abs=0.1)


@pytest.mark.parametrize("model", ["lc", "lp"])
def test_planted_lambdas_are_recovered(model):
    lambdas = np.where(OLDER, 0.004, 0.002)
    data = planted(model, lambda rng, m: with_scale(rng, m, 1 + lambdas * m))
    ratios = fit_population(data, model, errors="negative-binomial").dispersion.heterogeneity / lambdas
    # Maximum likelihood makes no allowance for the 6% of the degrees of freedom that the rates take.
    assert [ratios[OLDER].mean(), ratios[~OLDER].mean()] == pytest.approx([0.94, 0.94], abs=0.1)


def test_the_negative_binomial_fit_maximises_scipys_likelihood_and_zero_is_an_estimate():
    fit = fit_population(pensioners(), errors="negative-binomial")
    lambdas, used = fit.dispersion.heterogeneity, fit.design.used

    def by_age(lam):
        deaths, means, size = fit.experience.deaths.round(), fit.expected + ~used, 1 / np.maximum(lam, 1e-9)
        cells = np.where(
            lam > 0,
            stats.nbinom.logpmf(deaths, size, size / (size + means)),
            stats.poisson.logpmf(deaths, means),
        )
        return (cells * used).sum(axis=1)

    assert fit.log_likelihood == pytest.approx(by_age(lambdas).sum(), abs=1e-4)
    assert 0 < (lambdas == 0).sum() < len(lambdas)
    for other in (lambdas * 0.95, lambdas * 1.05 + 1e-5):
        assert (by_age(other) <= by_age(lambdas) + 1e-9).all()


def test_the_joint_fit_is_a_weighted_glm_whose_scales_are_its_own_residuals_by_statsmodels():
    data = simulated(15, 12, draw=lambda rng, m: with_scale(rng, m, 3.0))
    fit = fit_population(data, "lp", errors="joint")
    rows, columns = np.nonzero(data.weights)
    dummies = np.hstack([np.eye(15)[rows], np.eye(15)[rows] * columns[:, None], np.eye(12)[columns, 1:-1]])
    weights = 1 / fit.dispersion.scales[rows, 0]
    model = sm.GLM(
        data.deaths.ravel(),
        dummies,
        sm.families.Poisson(),
        exposure=data.exposure.ravel(),
        var_weights=weights,
    )
    glm = model.fit(tol=1e-12)
    assert fit.expected.ravel() == pytest.approx(glm.fittedvalues, rel=1e-7)
    freedom = np.bincount(rows, 1 - glm.get_hat_matrix_diag())
    assert np.bincount(rows, glm.resid_pearson**2) == pytest.approx(freedom, rel=1e-5)


def test_a_joint_scale_that_falls_to_its_floor_is_named():
    with collect_warnings() as warnings:
        fit_population(simulated(5, 12, draw=lambda rng, m: with_scale(rng, m, 3.0)), "lp", errors="joint")
    assert "almost no variance at ages 69" in warnings[0]


@pytest.mark.parametrize(
    ("data", "errors", "method", "warned"),
    [
        (pensioners, "poisson", "poisson", True),
        (pensioners, "poisson", "residual", False),
        (pensioners, "scaled", "poisson", False),
        (simulated, "poisson", "poisson", False),
    ],
)
def test_the_warning_comes_only_when_over_dispersion_is_ignored(data, errors, method, warned):
    with collect_warnings() as warnings:
        refitter(fit_population(data(), errors=errors), method)
    assert any("over-dispersed" in warning for warning in warnings) == warned
