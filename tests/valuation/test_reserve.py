import numpy as np
import pytest

from tests.valuation.models import constant, mixed_portfolio, one_life, slow_value
from xlmort import InputError
from xlmort.examples.table import made_up_table
from xlmort.studies.validation.printed import table_6
from xlmort.valuation.basis import Basis, YieldCurve
from xlmort.valuation.improvement import Improved, Improvement
from xlmort.valuation.portfolio import Portfolio
from xlmort.valuation.reserve import cash_flows, reserve, reserve_life_by_life
from xlmort.valuation.tables import LifeTable, StandardTable

RATES = made_up_table().set_index("age")
TABLE = StandardTable("T", {sex: LifeTable.from_q(20, RATES[sex]) for sex in RATES})
CURVE = YieldCurve((1, 5, 20), (-0.005, 0.01, 0.025))
BASES = [
    Basis(0.02),
    Basis(CURVE, escalation=0.01),
    Basis(CURVE, "yearly in advance", 0.02),
    Basis(0.03, "quarterly in arrears", 0.01),
]
FALLS = np.linspace(0.03, 0, 60)[:, None] * np.linspace(1, 0.5, 20)
IMPROVEMENT = Improvement.from_rates(50, 2014, FALLS, 2013.0)
MALE, FEMALE, DELTA = 0.5, 0.35, np.log(1.04)


class TestClosedForms:
    """Under constant forces each benefit is a sum of exponential integrals."""

    def value(self, payments="continuous", **life):
        return reserve(constant(MALE, FEMALE), one_life(age=40.3, sex="male", **life), Basis(0.04, payments))

    def test_a_spouses_pension_is_her_annuity_less_the_joint_one(self):
        reversion = 1 / (FEMALE + DELTA) - 1 / (MALE + FEMALE + DELTA)
        found = self.value(spouse_fraction=0.5, proportion_married=0.8, age_difference=2.5)
        assert found == pytest.approx(1 / (MALE + DELTA) + 0.4 * reversion, rel=1e-7)

    def test_a_guarantee_is_an_annuity_certain_and_then_a_deferred_one(self):
        expected = -np.expm1(-4.5 * DELTA) / DELTA + np.exp(-4.5 * (MALE + DELTA)) / (MALE + DELTA)
        assert self.value(guarantee=4.5) == pytest.approx(expected, rel=1e-10)

    def test_a_deferred_members_guarantee_needs_survival_to_pension_age(self):
        ratio = np.exp(-MALE - DELTA)
        at_retirement = sum(1.04**-n for n in range(5)) + ratio**5 / (1 - ratio)
        found = self.value("yearly in advance", pension_age=43, guarantee=5)
        assert found == pytest.approx(ratio**2.7 * at_retirement, rel=1e-12)

    def test_a_members_own_escalation_replaces_the_basis(self):
        assert self.value(escalation=0.04, pension=10) == pytest.approx(10 / MALE, rel=1e-10)

    def test_improvements_compound_from_the_base_year(self):
        improvement = Improvement.from_rates(0, 2001, np.array([[0.1]]), 2003.0, base_year=2000)
        mortality = Improved(LifeTable.from_q(98, [0.5, 0.5, 1]), {"all": improvement})
        first, second = 1 - 0.5 * 0.9**3, 1 - 0.5 * 0.9**4
        assert reserve(mortality, one_life(age=98), Basis(0, "yearly in arrears")) == pytest.approx(
            first + first * second
        )


def law_force(sex, age, time):
    rising = np.exp(-14.7313 + 0.148372 * age + 0.479342 * (sex == "male") - 0.0463558 * 13)
    return (np.exp(-5.41968) + rising) / (1 + rising)


def improved_table_force(sex, age, time):
    falls = FALLS[min(max(int(age) - 50, 0), 59), np.minimum(np.arange(int(time)), 19)]
    return -np.log1p(-RATES[sex].iloc[min(int(age), 119) - 20] * np.prod(1 - falls))


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize(
    ("mortality", "force"),
    [(table_6(), law_force), (Improved(TABLE, {"all": IMPROVEMENT}), improved_table_force)],
)
def test_every_benefit_together_matches_a_slow_obvious_valuation(mortality, force, basis):
    life = {"age": 81.4, "sex": "male", "size": "1", "pension_age": 83, "guarantee": 3.5}
    life |= {"spouse_fraction": 0.5, "proportion_married": 0.8, "age_difference": 3}
    assert reserve(mortality, one_life(**life), basis) == pytest.approx(
        slow_value(force, life, basis), rel=1e-9
    )


@pytest.mark.parametrize(
    "basis", [*BASES, Basis(0.01, "monthly in advance", term=12.3), Basis(0.01, term=7.7)]
)
@pytest.mark.parametrize("mortality", [constant(0.02), Improved(TABLE, {"all": IMPROVEMENT})])
def test_collapsing_ages_changes_no_reserve(mortality, basis):
    """Ages close together, so that they are collapsed, and on both sides of the pension ages."""
    frame = mixed_portfolio(1500).frame
    frame = frame.assign(age=np.where(frame["age"] % 1, 59.7 + frame["age"] % 0.5, 60), sex="male")
    portfolio = Portfolio(frame)
    assert reserve(mortality, portfolio, basis) == pytest.approx(
        reserve_life_by_life(mortality, portfolio, basis), rel=1e-10
    )


def test_a_fractional_age_difference_lies_between_the_whole_years():
    def value(gap):
        return reserve(
            TABLE, one_life(age=70, sex="female", spouse_fraction=1, age_difference=gap), Basis(0.02)
        )

    assert value(-2.25) == pytest.approx(0.75 * value(-2) + 0.25 * value(-3), rel=1e-12)


@pytest.mark.parametrize("basis", BASES)
def test_cash_flows_add_up_to_the_reserve(basis):
    portfolio = mixed_portfolio(200)
    flows = cash_flows(table_6(), portfolio, basis)
    assert flows["present_value"].sum() == pytest.approx(reserve(table_6(), portfolio, basis), rel=1e-10)


@pytest.mark.parametrize(("when", "expected"), [("advance", [1, 0.8, 0.4]), ("arrears", [0.8, 0.4])])
def test_a_payment_at_a_years_end_falls_in_the_year_that_it_pays_for(when, expected):
    flows = cash_flows(
        LifeTable.from_q(98, [0.2, 0.5, 1]), one_life(age=98), Basis(0.05, f"yearly in {when}")
    )
    assert flows["payments"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("life", "message"),
    [
        ({"age": 121, "sex": "male", "size": "1"}, "beyond 120"),
        ({"age": 70, "sex": "male"}, "needs a size"),
        ({"age": 70, "sex": "male", "size": "4"}, "size=4 is a level that the model never saw"),
        ({"age": 70, "sex": "male", "size": "1", "pension": -1}, "pension of zero or more"),
    ],
)
def test_a_life_that_cannot_be_valued_is_refused(life, message):
    with pytest.raises(InputError, match=message):
        reserve(table_6(), one_life(**life), Basis())
