import numpy as np
import pandas as pd
import pytest

from tests.lives.schemes import oldmort, simulated_members
from tests.support import reference
from xlmort.errors import collect_warnings
from xlmort.lives import actual_expected, crude_hazard, fit_lives, kaplan_meier
from xlmort.valuation.tables import LifeTable

TWO_LIVES = pd.DataFrame(
    {
        "entry_age": [60.5, 61.0],
        "exit_age": [62.0, 61.25],
        "dead": [True, False],
        "birth_year": 1950.0,
        "pension": [10.0, 30.0],
        "sex": ["male", "female"],
    }
)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_kaplan_meier_matches_r(sex):
    r = reference("km_oldmort")[sex]
    found = kaplan_meier(oldmort().query("sex == @sex"), r["ages"])
    pairs = {
        "survival": "survival",
        "std_error": "std_err",
        "low": "lower95",
        "high": "upper95",
        "at_risk": "at_risk_direct",
    }
    for ours, theirs in pairs.items():
        assert found[ours].tolist() == pytest.approx(r[theirs], rel=1e-10)


def test_a_curve_that_an_early_death_takes_to_zero_is_reported():
    spells = pd.DataFrame({"entry_age": [50.0, 60], "exit_age": [51.0, 70], "dead": [True, False]})
    with collect_warnings() as warnings:
        assert kaplan_meier(spells, [65])["survival"][0] == 0
    assert "age 51" in warnings[0]


def test_crude_hazard_by_hand():
    assert crude_hazard(TWO_LIVES).to_numpy().tolist() == [[60, 0, 0.5, 0], [61, 1, 1.25, 0.8]]


@pytest.mark.parametrize(("forces", "in_2011"), [([[0.1], [0.2]], 0.2), ([[0.1, 9], [9, 0.4]], 0.4)])
def test_actual_and_expected_by_hand(forces, in_2011):
    table = LifeTable(60, np.array(forces), 2010 if len(forces[0]) > 1 else None)
    found = actual_expected(TWO_LIVES, table).set_index(["sex", "year"])
    assert found.loc[("male", 2010), "expected"] == pytest.approx(0.05)
    assert found.loc[("male", 2011), "ratio"] == pytest.approx(1 / in_2011)
    assert found.loc[("all", "all"), "ratio_amount"] == pytest.approx(10 / (0.5 + 17.5 * in_2011))


def test_a_gompertz_fit_expects_each_sexs_own_deaths():
    """The score equation of an indicator says so."""
    fit = fit_lives(simulated_members(3000).spells, factors="sex + time")
    found = actual_expected(fit.spells, fit.model).query("year == 'all'")
    assert found["ratio"].tolist() == pytest.approx([1, 1, 1], abs=1e-8)
