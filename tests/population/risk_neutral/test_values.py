"""Survival and fair values against closed forms, quadrature and a slow simulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from xlmort.errors import InputError
from xlmort.numerics.replicates import Execution
from xlmort.population.risk_neutral import (
    Diffusion,
    GeneralisedLeeCarter,
    RiskNeutralModel,
    Valuing,
    expected_survival,
    fair_values,
    under_each_measure,
)
from xlmort.population.risk_neutral.values import benefit_values, death_benefit, survival_probability
from xlmort.valuation.annuity import annuity
from xlmort.valuation.basis import Basis, YieldCurve
from xlmort.valuation.tables import LifeTable

AGES = np.arange(70, 96)
MODEL = GeneralisedLeeCarter(
    AGES, -10 + 0.095 * AGES, np.linspace(0.04, 0.02, 26)[None], 2010, np.array([-5.0]), Diffusion.of(-0.7, 2)
)
CURVE = Basis(YieldCurve((1, 5.5, 20), (0.01, 0.025, 0.03)))
QUICK = Valuing(paths=80)


def alive(model, age, years, valuing):
    table = expected_survival(model, valuing).table
    return survival_probability(table, np.array([float(age)]), np.array([float(years)]))[0, 0]


def changed(eta=0.0, a=0.0, b=0.0):
    return RiskNeutralModel(MODEL, np.array([eta]), np.full(26, a), b * MODEL.beta)


def test_no_change_of_measure_gives_the_real_world_values():
    values = fair_values(under_each_measure(changed(), QUICK), [70, 80.5], CURVE)
    assert (values.risk_neutral == values.real_world).all()
    assert not values[["margin", "drift", "intensity", "intensity_alone"]].to_numpy().any()


def test_the_margin_goes_to_the_part_of_the_measure_that_changed():
    def annuities(model):
        return fair_values(under_each_measure(model, QUICK), [70], CURVE).iloc[0]

    drift, intensity, both = (
        annuities(changed(eta=0.5)),
        annuities(changed(a=-0.2)),
        annuities(changed(0.5, -0.2)),
    )
    assert drift.margin == drift.drift > 0 == drift.intensity
    assert intensity.margin == intensity.intensity > 0 == intensity.drift
    assert (both.drift, both.intensity_alone) == (drift.margin, intensity.margin)
    assert both.drift + both.intensity == pytest.approx(both.margin)


def test_a_constant_force_gives_the_closed_forms():
    flat = replace(MODEL, alpha=np.full(26, np.log(0.08)), beta=np.zeros((1, 26)))
    table = expected_survival(flat, Valuing(max_age=None, paths=40)).table
    decay = 0.08 + np.log(1.03)
    expected = [
        -np.expm1(-26 * decay) / decay,
        np.exp(-10 * decay),
        -0.08 * np.expm1(-10 * decay) / decay,
        -0.08 * np.expm1(-26 * decay) / decay + np.exp(-26 * decay),
        np.exp(-0.8),
        -np.expm1(-26 * 0.08) / 0.08,
    ]
    assert benefit_values(table, np.array([70.0]), Basis(0.03), 10)[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize("reversion", [0.0, 0.15])
def test_two_years_survival_matches_gauss_hermite_quadrature(reversion):
    """From 2015, five years after the last known index, with the textbook Ornstein-Uhlenbeck moments."""

    def step(start, years, z):
        if not reversion:
            return start - 0.7 * years + np.sqrt(9 * years) * z
        level, kept = -0.7 / reversion, np.exp(-reversion * years)
        return level + (start - level) * kept + np.sqrt(9 * (1 - kept**2) / (2 * reversion)) * z

    z, weights = np.polynomial.hermite_e.hermegauss(30)
    first = step(-5, 5, z)[:, None]
    hazard = sum(
        np.exp(MODEL.alpha[x] + MODEL.beta[0, x] * k) for x, k in ((20, first), (21, step(first, 1, z)))
    )
    exact = weights @ np.exp(-hazard) @ weights / (2 * np.pi)
    model = replace(MODEL, diffusion=Diffusion.of(-0.7, 9, reversion))
    assert alive(model, 90, 2, Valuing(2015, None, 10_000)) == pytest.approx(exact, abs=1.5e-4)


def test_risk_neutral_survival_is_real_world_survival_weighted_by_the_girsanov_density():
    """Equations 8 to 11 in two dimensions, by a plain simulation under the real-world measure."""
    beta, eta = np.stack([MODEL.beta[0], np.linspace(-0.02, 0.03, 26)]), np.array([0.15, -0.1])
    diffusion = Diffusion.of([-0.7, 0.1], [[2, 0.5], [0.5, 1]])
    real = replace(MODEL, beta=beta, kappa=np.array([-5.0, 1]), diffusion=diffusion)
    shocks = np.random.default_rng(0).standard_normal((100_000, 15, 2))
    kappa = real.kappa + np.cumsum(diffusion.drift + shocks @ diffusion.volatility.T, axis=1)
    survived = np.exp(
        -np.exp(real.alpha[:15] - 0.1 + 1.2 * np.einsum("ptd,dt->pt", kappa, beta[:, :15])).sum(axis=1)
    )
    density = np.exp(-shocks.sum(axis=1) @ eta - 15 * eta @ eta / 2)
    model = RiskNeutralModel(real, eta, np.full(26, -0.1), 0.2 * beta).under()
    assert alive(model, 70, 15, Valuing(max_age=None)) == pytest.approx(
        np.average(survived, weights=density), abs=5e-4
    )


def test_the_monte_carlo_error_describes_the_spread_between_seeds():
    runs = [
        fair_values(
            under_each_measure(changed(0.3), Valuing(None, 85, 40, seed), Execution(1)), [70], CURVE
        ).iloc[0]
        for seed in range(16)
    ]
    spread = np.std([run.risk_neutral for run in runs], ddof=1)
    assert 0.55 < spread / np.mean([run.std_error for run in runs]) < 1.7


def test_a_death_benefit_on_a_curve_matches_quadrature():
    table = LifeTable(70, np.outer(0.03 * 1.1 ** np.arange(8), 0.95 ** np.arange(8)))

    def density(t):
        survived = survival_probability(table, np.array([71.3]), np.array([t]))[0, 0]
        return np.exp(CURVE.log_discount(np.array(t))) * survived * table.forces[int(1.3 + t), int(t)]

    jumps = [5.5, *np.arange(1, 6), *np.arange(0.7, 6)]
    exact = quad(density, 0, 6, points=jumps)[0]
    assert death_benefit(table, np.array([71.3]), CURVE, 6) == pytest.approx(exact)


def test_whole_life_cover_is_one_less_the_interest_on_the_annuity():
    table, ages = expected_survival(MODEL, QUICK).table, np.array([70, 83.4])
    identity = 1 - np.log(1.03) * annuity(table, ages, Basis(0.03))
    assert death_benefit(table, ages, Basis(0.03)) == pytest.approx(identity)


def test_an_extreme_eta_still_gives_probabilities():
    for eta in (-500, 500):
        values = fair_values(under_each_measure(changed(eta), Valuing(paths=40)), [70], CURVE)
        assert values.query("benefit == 'survival'").risk_neutral.between(0, 1).all()
        assert np.isfinite(values.margin).all()


def test_years_and_ages_outside_the_model_are_refused():
    with pytest.raises(InputError, match="known to 2010"):
        expected_survival(MODEL, Valuing(2010))
    with pytest.raises(InputError, match="starts at age 70"):
        fair_values(under_each_measure(changed(), QUICK), [60], CURVE)
