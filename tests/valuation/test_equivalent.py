import numpy as np
import pytest

from tests.valuation.models import constant, mixed_portfolio, one_life
from tests.valuation.test_reserve import IMPROVEMENT, TABLE
from xlmort import InputError
from xlmort.studies.validation.printed import table_6
from xlmort.valuation.basis import Basis
from xlmort.valuation.equivalent import TableValuation, equivalent_percentages, equivalents
from xlmort.valuation.improvement import improved
from xlmort.valuation.misestimation import misestimation
from xlmort.valuation.portfolio import Portfolio
from xlmort.valuation.reserve import reserve, reserve_life_by_life
from xlmort.valuation.tables import LifeTable, StandardTable

BASIS = Basis(0.02, "yearly in advance")


def test_constant_forces_give_the_ratio_of_their_rates():
    table, life = StandardTable("T", {"all": LifeTable(0, np.full((150, 1), 0.5))}), one_life(age=60.5)
    target = reserve(constant(0.4), life, BASIS)
    assert equivalent_percentages(table, life, BASIS, target, "mu") == pytest.approx([0.8], rel=1e-9)
    assert equivalent_percentages(table, life, BASIS, target) == pytest.approx(
        [np.expm1(-0.4) / np.expm1(-0.5)], rel=1e-9
    )


@pytest.mark.parametrize("improvements", [None, {"all": IMPROVEMENT}])
def test_planted_percentages_are_recovered_though_spouses_tie_the_sexes_together(improvements):
    portfolio, planted = mixed_portfolio(150), {"male": 0.76, "female": 1.15}
    truth = improved(
        StandardTable("T", {sex: TABLE.tables[sex].scaled(p) for sex, p in planted.items()}), improvements
    )
    valuation = TableValuation(TABLE, portfolio, BASIS, improvements=improvements)
    parts = [Portfolio(portfolio.frame[portfolio.frame["sex"] == sex]) for sex in valuation.labels]
    targets = np.array([[reserve_life_by_life(truth, part, BASIS) for part in parts]])
    assert valuation.solve(targets)[0] == pytest.approx([planted[sex] for sex in valuation.labels], rel=1e-8)


def test_table_15s_rows_each_reproduce_their_reserve():
    portfolio = mixed_portfolio(150, benefits=False)
    valuations = misestimation(table_6(), portfolio, BASIS, draws=2000, by="sex")
    found = equivalents(TableValuation(TABLE, portfolio, BASIS), valuations)
    best, low, high, stress = found.percentages["combined"]
    assert stress < low < best < high
    assert reserve_life_by_life(TABLE.scaled(stress), portfolio, BASIS) == pytest.approx(
        valuations.capital().quantile, rel=1e-9
    )
    males = Portfolio(portfolio.frame.query("sex == 'male'"))
    on_table = reserve_life_by_life(TABLE.scaled(found.percentages["male"][0]), males, BASIS)
    assert on_table == pytest.approx(reserve_life_by_life(table_6(), males, BASIS), rel=1e-9)


def test_a_reserve_that_no_percentage_reaches_is_refused():
    with pytest.raises(InputError, match="No percentage of T"):
        equivalent_percentages(TABLE, one_life(age=70, sex="male"), BASIS, 60)
