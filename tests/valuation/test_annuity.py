import numpy as np
import pytest

from tests.valuation.models import constant
from xlmort import InputError
from xlmort.valuation.annuity import annuity, life_expectancy
from xlmort.valuation.basis import Basis, YieldCurve
from xlmort.valuation.tables import LifeTable

MU = 0.4
"""High enough that the closing age does not matter."""


@pytest.mark.parametrize("survival", [constant(MU).survival({}), LifeTable(0, np.full((150, 1), MU))])
@pytest.mark.parametrize("interest", [-0.02, 0, 0.05])
class TestConstantForce:
    """Closed forms: a geometric series, or its limit 1 / (mu + delta)."""

    def test_continuous(self, survival, interest):
        expected = 1 / (MU + np.log1p(interest) - np.log1p(0.02))
        assert annuity(survival, 60.3, Basis(interest, escalation=0.02)) == pytest.approx(expected, rel=1e-10)

    @pytest.mark.parametrize(
        ("name", "each"), [("yearly", 1), ("half-yearly", 2), ("quarterly", 4), ("monthly", 12)]
    )
    def test_instalments_rise_on_each_anniversary(self, survival, interest, name, each):
        ratio = np.exp(-MU) / (1 + interest)
        due = (1 - ratio) / (1 - ratio ** (1 / each)) / each / (1 - 1.02 * ratio)
        assert annuity(survival, 60.3, Basis(interest, f"{name} in advance", 0.02)) == pytest.approx(
            due, rel=1e-12
        )
        late = due * ratio ** (1 / each)
        assert annuity(survival, 60.3, Basis(interest, f"{name} in arrears", 0.02)) == pytest.approx(
            late, rel=1e-12
        )

    @pytest.mark.parametrize(("when", "times"), [("advance", [0, 1, 2]), ("arrears", [1, 2, 3])])
    def test_a_term_of_three_years_has_three_payments(self, survival, interest, when, times):
        expected = sum((np.exp(-MU) / (1 + interest)) ** time for time in times)
        assert annuity(survival, 60, Basis(interest, f"yearly in {when}", term=3)) == pytest.approx(expected)


def test_a_curve_has_constant_forwards_and_the_last_continues():
    """Forward forces of -1% for half a year and 4% after it give two exponential integrals."""
    curve = YieldCurve((0.5, 10), (np.expm1(-0.01), np.expm1((-0.005 + 0.04 * 9.5) / 10)))
    expected = -np.expm1(-(MU - 0.01) / 2) / (MU - 0.01) + np.exp(-(MU - 0.01) / 2) / (MU + 0.04)
    assert annuity(constant(MU).survival({}), 40, Basis(curve)) == pytest.approx(expected, rel=1e-11)


def test_a_table_ends_where_q_is_one():
    table = LifeTable.from_q(98, [0.2, 0.5, 1])
    assert annuity(table, [98, 99, 100], Basis(0, "yearly in advance")) == pytest.approx([2.2, 1.5, 1])
    assert life_expectancy(table, 99) == pytest.approx(0.5 / np.log(2))
    assert annuity(table.scaled(0.5), 98, Basis(0, "yearly in arrears")) == pytest.approx(0.9 + 0.9 * 0.75)
    assert annuity(table.scaled(2, "mu"), 99, Basis(0, "yearly in arrears")) == pytest.approx(0.25)
    with pytest.raises(InputError, match="between 0 and 100"):
        annuity(table, 100.5, Basis())


def test_a_grid_is_crossed_at_birthdays_and_new_years():
    grid = LifeTable(60, np.array([[0.1, 0.2], [0.3, 0.4], [0.5, 0.6]]), 2020)
    hazards = grid.integrated_hazard(np.array([[60.75]]), np.array([[0.25, 1, 1.25, 2]]))
    assert hazards[0] == pytest.approx(np.cumsum([0.25 * 0.1, 0.75 * 0.3, 0.25 * 0.4, 0.75 * 0.6]))
    with pytest.raises(InputError, match="starts in 2020"):
        grid.from_year(2019)


@pytest.mark.parametrize("bad", [{"interest": 3}, {"payments": "weekly"}, {"escalation": 2.5}, {"term": 0}])
def test_a_bad_basis_is_refused(bad):
    with pytest.raises(InputError):
        Basis(**bad)
