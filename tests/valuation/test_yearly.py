"""Against `annuity`, which adds up payment by payment, and against the papers' formulas written out."""

import numpy as np
import pytest

from xlmort.valuation.annuity import annuity
from xlmort.valuation.basis import PAYMENTS, Basis, YieldCurve
from xlmort.valuation.tables import LifeTable
from xlmort.valuation.yearly import Steps, annuity_from_forces, expectancy_payments

FORCES = 0.01 * np.exp(0.1 * np.arange(30)) * np.random.default_rng(2).uniform(0.8, 1.2, (2, 3, 30))
CURVE = YieldCurve((0.6, 2, 5.25, 20), (0.01, 0.02, -0.005, 0.04))


@pytest.mark.parametrize("payments", PAYMENTS)
@pytest.mark.parametrize(
    "terms", [{"interest": 0.04}, {"interest": CURVE, "escalation": 0.03}, {"interest": -0.01, "term": 7.3}]
)
def test_agrees_with_the_payment_by_payment_valuation(payments, terms):
    basis = Basis(payments=payments, **terms)
    expected = annuity(LifeTable(60, FORCES[1, 2][:, None]), 60, basis)
    assert annuity_from_forces(FORCES, basis)[1, 2] == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("payments", ["continuous", "monthly in arrears"])
def test_with_no_deaths_and_no_interest_it_is_the_term(payments):
    assert annuity_from_forces(np.zeros(10), Basis(payments=payments)) == pytest.approx(10)


def test_each_papers_life_expectancy():
    mu = FORCES[0, 0]
    q, alive = 1 - np.exp(-mu), np.exp(-np.cumsum(np.append(0, mu)))
    expected = {
        "constant-force": (alive[:-1] * q / mu).sum(),  # Brouhns et al. (2.3)
        "curtate-plus-half": 0.5 + alive[1:].sum(),  # Denuit et al. 2.3
        "trapezium": (alive[:-1] * (1 - q / 2)).sum(),  # Renshaw and Haberman (9)
    }
    steps = Steps.between([np.arange(31.0)])
    for formula, value in expected.items():
        found = expectancy_payments(steps, formula).values(mu[:, None], steps.log_survival(mu[:, None]))
        assert found.item() == pytest.approx(value, rel=1e-12)
