"""MORT_RISK_NEUTRAL and the functions that value its block, as a worksheet calls them."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from tests.support import named, shared, table, warnings_of
from xlmort import InputError
from xlmort.examples.population import simulated_population
from xlmort.examples.risk_neutral import AGE_SHIFTS, made_up_annuitants
from xlmort_udfs import call

SHIFTS = f"age_shifts={AGE_SHIFTS}"
FEW = "draws=80"
TYPED = [
    ["eta", 0],
    ["drift", -0.7],
    ["variance", 0],
    ["last_year", 2020],
    ["last_kappa", -10],
    [],
    ["age", "alpha", "beta"],
    *([age, -10 + 0.1 * age, 0.02] for age in range(80, 85)),
]


def rows(frame):
    return [list(frame.columns), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]


@cache
def fitted(model="lc"):
    return call("MORT_POPULATION_FIT", rows(simulated_population()), model)


@cache
def neutral(model="lc", settings=""):
    return call("MORT_RISK_NEUTRAL", fitted(model), rows(made_up_annuitants()), f"{SHIFTS}; {settings}")


def planted_grid(eta, ratio, a):
    """q from the fit's own shocks under a change of measure, blank for the oldest generations."""
    fit = table(fitted())
    ages, alpha, beta, years, kappa = (
        fit[name].dropna().to_numpy(float) for name in ("age", "alpha", "beta", "year", "kappa")
    )
    index = ratio * (kappa - eta * np.diff(kappa).std(ddof=1) * (years - years[-1]))
    q = -np.expm1(-np.exp((alpha + a)[:, None] + np.outer(beta, index)))
    grid = pd.DataFrame(np.where(years - ages[:, None] < 1905, np.nan, q), ages, years)
    return rows(grid.rename_axis("age").reset_index())


def test_a_planted_eta_is_recovered_from_a_grid_with_gaps():
    block = call("MORT_RISK_NEUTRAL", fitted(), planted_grid(0.35, 0.5, -0.2))
    by_age = table(block).dropna(subset="age")
    assert named(block)["eta"] == pytest.approx(0.35, abs=1e-7)
    assert by_age["a"].tolist() == pytest.approx([-0.2] * 46, abs=1e-7)
    assert by_age["b"].tolist() == pytest.approx((-0.5 * by_age["beta"]).tolist())


def test_a_table_of_the_fitted_rates_gives_the_real_world_values():
    block = call("MORT_RISK_NEUTRAL", fitted(), planted_grid(0, 1, 0))
    values = table(call("MORT_FAIR_VALUE", block, [60, 75], 0.03, FEW))
    assert named(block)["diagnosis"] == "A change of drift alone is consistent with the market table."
    assert values["risk_neutral"].tolist() == pytest.approx(values["real_world"].tolist(), rel=1e-9)


def test_italy_and_ips55_come_close_to_the_paper():
    """The drift and variance are those of the later release of the data. The paper's eta is 1.197."""
    italy = pd.read_csv(shared("data/italy.csv")).query("50 <= age <= 100 and 1960 <= year <= 2001")
    model = call("MORT_POPULATION_FIT", rows(italy), "lc-svd", "sex=male; second_stage=no")
    ips55 = rows(pd.read_csv(shared("data/ips55.csv")))
    block = call("MORT_RISK_NEUTRAL", model, ips55, "age_shifts=IPS55")
    found = named(block)
    assert (found["drift"], found["variance"]) == pytest.approx((-0.6532, 1.9105), abs=5e-5)
    assert (found["implied_drift"], found["implied_variance"]) == pytest.approx((-0.1883, 0.01273), rel=0.15)
    assert found["eta"] == pytest.approx(1.197179, rel=0.06)
    assert "cannot give the market table" in found["diagnosis"]
    assert any("from 94 to 100" in warning for warning in warnings_of(block))


@pytest.mark.parametrize(("model", "settings"), [("lc", ""), ("lc", "mean_reversion=0.02"), ("cbd", "")])
def test_the_block_is_valued_alike_by_every_function(model, settings):
    block, curve = neutral(model, settings), [[1, 0.02], [10, 0.03], [30, 0.035]]
    values = table(call("MORT_FAIR_VALUE", block, [65, 80.5], curve, FEW)).query("benefit == 'annuity'")
    for measure in ("risk_neutral", "real_world"):
        annuities = call("MORT_ANNUITY", block, [65, 80.5], curve, f"{FEW}; measure={measure}")
        assert np.ravel(annuities) == pytest.approx(values[measure].to_numpy(float))
    reserve = call("MORT_RESERVE", block, [["age", "pension"], [65, 100], [80.5, 10]], curve, FEW)
    assert reserve[0][0] == pytest.approx(values["risk_neutral"] @ [100, 10])


@pytest.mark.parametrize("model", ["lc", "cbd"])
def test_the_real_world_value_is_near_the_central_projections(model):
    expected = call("MORT_ANNUITY", neutral(model), 70, 0.03, "measure=real-world; draws=200")
    assert expected[0][0] == pytest.approx(call("MORT_ANNUITY", fitted(model), 70, 0.03)[0][0], rel=5e-4)


def test_a_typed_in_model_with_no_volatility_gives_the_sum_by_hand():
    ahead = np.arange(5)
    alive = np.exp(-np.cumsum(np.exp(-10 + 0.1 * (80 + ahead) + 0.02 * (-10 - 0.7 * (ahead + 1)))))
    basis = "interest=3%; payments=yearly in arrears"
    values = table(call("MORT_FAIR_VALUE", TYPED, 80, basis, "closing=none; maturity=3")).set_index("benefit")
    assert values["risk_neutral"]["annuity"] == pytest.approx(alive @ 1.03 ** -(ahead + 1.0))
    assert values["risk_neutral"]["pure_endowment"] == pytest.approx(alive[2] / 1.03**3)


def test_the_kappa_only_calibration_warns_with_its_diagnosis():
    block = neutral("lc", "calibration=kappa")
    assert named(block)["eta"] == named(neutral())["kappa_only_eta"]
    assert any("drift alone cannot" in warning for warning in warnings_of(block))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("", "one column of rates, which shows no trend"),
        ("age_shifts=1950+2", "not years of birth"),
        ("age_shifts=1960-1950:1", "earlier year must come first"),
        ("age_shifts=-1950:1 1950-:0", "two shifts"),
        ("age_shifts=ips55; sex=female", "those for males"),
        ("age_shifts=2000-:0", "only 0 of the years"),
    ],
)
def test_bad_age_shifts_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        call("MORT_RISK_NEUTRAL", fitted(), rows(made_up_annuitants()), settings)


def test_bad_tables_and_blocks_are_refused():
    both = made_up_annuitants().rename(columns={"q": "male"}).assign(female=lambda frame: frame["male"] / 2)
    with pytest.raises(InputError, match="both sexes"):
        call("MORT_RISK_NEUTRAL", fitted(), rows(both), SHIFTS)
    grid = planted_grid(0, 1, 0)
    with pytest.raises(InputError, match="Remove the setting age_shifts"):
        call("MORT_RISK_NEUTRAL", fitted(), grid, SHIFTS)
    grid[2][3] = 0
    with pytest.raises(InputError, match=r"table!D3.*not above zero"):
        call("MORT_RISK_NEUTRAL", fitted(), grid)
    with pytest.raises(InputError, match="risk-neutral block"):
        call("MORT_RISK_NEUTRAL", neutral(), grid)
    with pytest.raises(InputError, match="not a risk-neutral model"):
        call("MORT_FAIR_VALUE", fitted(), 65, 0.03)
    with pytest.raises(InputError, match="Select the whole block"):
        call("MORT_FAIR_VALUE", neutral()[:-5], 65, 0.03)
    with pytest.raises(InputError, match="a row called variance"):
        call("MORT_FAIR_VALUE", TYPED[:2] + TYPED[3:], 80, 0.03)
