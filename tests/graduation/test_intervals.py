"""The three strategies and the analytical intervals (Renshaw and Haberman, sections 2 and 3)."""

import numpy as np
import pytest
from scipy.optimize import minimize

from xlmort.errors import collect_warnings
from xlmort.graduation import Law, compare_strategies, graduate, simulate
from xlmort.graduation.analytical import life_table_std_error
from xlmort.graduation.strategies import refit
from xlmort.numerics.replicates import Execution
from xlmort.studies.validation.printed import BOMBS
from xlmort.valuation.basis import Basis

AGES = np.arange(45.0, 101)
EXPOSURE = 4000 * np.exp(-(((AGES - 65) / 18) ** 2))


def widows(law="gompertz", ages=AGES, exposure=EXPOSURE):
    """Deaths simulated from the paper's Gompertz parameters."""
    deaths = np.random.default_rng(1).poisson(exposure * np.exp(-3.553 + 4.3166 * (ages + 0.5 - 70) / 50))
    return graduate(ages, deaths, exposure, law)


def test_on_the_flying_bombs_strategy_c_resamples_the_counts_themselves():
    fit = graduate(np.zeros(576), BOMBS, np.ones(576), "constant")
    totals = 576 * np.exp(simulate(fit, "C", 50).parameters)
    assert totals == pytest.approx(np.round(totals), abs=1e-5)


@pytest.mark.parametrize("law", ["gompertz", "makeham", "gm(0,3)"])
def test_batched_refits_equal_fits_from_scratch(law):
    fit = widows(law)
    deaths = np.random.default_rng(2).poisson(fit.expected, (10, len(AGES))).astype(float)
    parameters, _ = refit(fit.likelihood, deaths, fit.model.estimate)
    expected = [graduate(AGES, row, EXPOSURE, law).model.estimate for row in deaths]
    assert parameters == pytest.approx(np.array(expected), abs=1e-6)


def test_a_refit_on_the_boundary_is_the_constrained_maximum():
    """Against a general optimiser, with the force at the youngest age pinned to zero."""
    ages = np.arange(17.0, 109)
    fit = widows("makeham", ages, 1100 * np.exp(-(((ages - 65) / 15) ** 2)) + 1)
    deaths = np.random.default_rng(3).poisson(fit.expected, (20, len(ages))).astype(float)
    parameters, retried = refit(fit.likelihood, deaths, fit.model.estimate)
    row = np.flatnonzero(retried)[0]

    def force(betas):
        gompertz = Law(0, 2).force(betas, ages + 0.5)
        return (gompertz - gompertz[0])[1:]

    def loss(betas):
        return fit.exposure[1:] @ force(betas) - deaths[row, 1:] @ np.log(force(betas))

    best = minimize(loss, [-3.5, 4.3], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10})
    assert np.isfinite(parameters).all()
    assert parameters[row, 1:] == pytest.approx(best.x, abs=1e-4)


def test_refits_with_no_maximum_are_counted_and_reported():
    fit = graduate([60, 70, 80], [1, 2, 4], [100, 100, 100])
    with collect_warnings() as warnings:
        poisson = compare_strategies(fit, [70], Basis(0.04), replicates=500).simulations[0]
    assert 0 < poisson.failed == 500 - len(poisson.parameters)
    assert any(f"strategy A, {poisson.failed} of 500 refits" in warning for warning in warnings)


def test_the_papers_findings_hold_on_simulated_gompertz_deaths():
    """A and B agree with each other and with the analytical force; equations 4 and 5 are wider."""
    table = compare_strategies(
        widows(), [45, 65, 75], Basis(0.04, "yearly in arrears"), replicates=2000
    ).table
    errors = table.pivot(index=["quantity", "age"], columns="strategy", values="std_error")
    assert errors["A"].to_numpy() == pytest.approx(errors["B"].to_numpy(), rel=0.07)
    assert errors.loc["force", "A"].to_numpy() == pytest.approx(
        errors.loc["force", "analytical"].to_numpy(), rel=0.05
    )
    assert (errors["analytical"] > errors["A"]).drop("force").all()
    assert ((table.low < table.estimate) & (table.estimate < table.high)).all()


def test_equation_5_matches_the_sum_as_printed():
    fit = widows()
    q = -np.expm1(
        -fit.model.survival({}).integrated_hazard(np.arange(65.0, 120)[:, None], np.ones((1, 1)))[:, 0]
    )
    alive, v = np.cumprod([1, *(1 - q)]), 1 / 1.04
    variance = 0
    for j in range(101 - 65):
        later_annuity = sum(alive[j + i] * v**i for i in range(1, len(alive) - j)) / alive[j]
        initial = fit.exposure[20 + j] + fit.deaths[20 + j] / 2
        variance += q[j] / ((1 - q[j]) * initial) * (alive[j] * v**j * later_annuity) ** 2
    for payments in ("yearly in arrears", "yearly in advance"):
        assert life_table_std_error(fit, [65], Basis(0.04, payments)) == pytest.approx(np.sqrt(variance))
    assert np.isnan(life_table_std_error(fit, [30], Basis(0.04)))


def test_equation_4_matches_the_papers_trapezium_rule():
    fit = widows()
    q = -np.expm1(-fit.model.force(np.arange(65.5, 120)))
    alive = np.cumprod([1, *(1 - q)])[:-1]
    later = np.cumsum((alive * (1 - q / 2))[::-1])[::-1]
    variance = ((q / (1 - q) * later**2)[:36] / (fit.exposure + fit.deaths / 2)[20:]).sum()
    assert life_table_std_error(fit, [65], Basis()) == pytest.approx(np.sqrt(variance), rel=2e-3)


def test_threads_change_no_number():
    one, two = (simulate(widows(), "C", 600, execution=Execution(threads)) for threads in (1, 2))
    assert (one.parameters == two.parameters).all()
