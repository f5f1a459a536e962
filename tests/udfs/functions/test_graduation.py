"""MORT_GRADUATE and the functions that take its block, as a worksheet calls them."""

import numpy as np
import pytest
from scipy.integrate import quad

from tests.support import named, table
from xlmort import InputError
from xlmort.examples.graduation import simulated_deaths_by_age
from xlmort_udfs import call

FRAME = simulated_deaths_by_age()
DATA = [list(FRAME.columns), *FRAME.to_numpy().tolist()]
WIDOWS = [
    ["law", "GM(0,2)"],
    ["age_centre", 70],
    ["age_scale", 50],
    [],
    ["parameter", "estimate", "beta0", "beta1"],
    ["beta0", -3.5530, 0.001539, -0.001907],
    ["beta1", 4.3166, -0.001907, 0.038653],
]


@pytest.mark.parametrize("settings", ["", "age_centre=0; age_scale=1; age_offset=0"])
def test_the_printed_parameters_reproduce_the_rates(settings):
    block = call("MORT_GRADUATE", DATA, "gm(1,3)", settings)
    stated, p = named(block), table(block).set_index("parameter")["estimate"]
    u = (FRAME["age"] + stated["age_offset"] - stated["age_centre"]) / stated["age_scale"]
    force = p.alpha0 + np.exp(p.beta0 + p.beta1 * u + p.beta2 * u**2)
    rates = table(call("MORT_GRADUATE", DATA, "gm(1,3)", f"{settings}; output=rates"))
    assert rates["mu"].tolist() == pytest.approx(force.tolist())
    assert rates["q"].tolist() == pytest.approx((-np.expm1(-force)).tolist(), rel=1e-3)
    assert stated["deviance"] == pytest.approx((rates["residual"] ** 2).sum())


def test_the_tests_and_intervals_are_outputs():
    tests = call("MORT_GRADUATE", DATA, None, "output=tests")
    assert table(tests)["p_value"][0] == named(tests)["chi_squared_p"]
    assert len(table(tests)) == 5
    intervals = table(
        call("MORT_GRADUATE", DATA, None, "output=intervals; interest=4%; at_ages=70; replicates=50")
    )
    annuities = intervals[intervals["quantity"] == "annuity"]
    assert annuities["strategy"].tolist() == ["analytical", "A", "B", "C"]
    valued = call("MORT_ANNUITY", call("MORT_GRADUATE", DATA), 70, 0.04)[0][0]
    assert annuities["estimate"].iloc[0] == pytest.approx(valued, rel=1e-12)


def test_a_typed_in_model_is_valued_as_by_quadrature():
    def payment(t):
        slope = 4.3166 / 50
        return np.exp(-np.exp(-3.553 - 5 * slope) * np.expm1(slope * t) / slope) / 1.04**t

    assert call("MORT_ANNUITY", WIDOWS, 65, 0.04)[0][0] == pytest.approx(quad(payment, 0, 55)[0])


def test_chebyshev_parameters_are_valued_as_the_powers_are():
    powers, chebyshev = (
        call("MORT_GRADUATE", DATA, "gm(0,4)", f"polynomials={p}") for p in ("powers", "chebyshev")
    )
    assert table(powers)["estimate"][0] != pytest.approx(table(chebyshev)["estimate"][0])
    assert call("MORT_ANNUITY", chebyshev, 65, 0.03)[0] == pytest.approx(
        call("MORT_ANNUITY", powers, 65, 0.03)[0]
    )


@pytest.mark.parametrize("law", ["gompertz", "makeham", "gm(0,3)"])
def test_capital_for_one_life_is_strategy_bs_percentile(law):
    """The two come from separate draws and separate valuation code."""
    settings = "output=intervals; interest=3%; at_ages=70; confidence=90%; replicates=2000"
    b = (
        table(call("MORT_GRADUATE", DATA, law, settings))
        .query("quantity == 'annuity' and strategy == 'B'")
        .iloc[0]
    )
    capital = named(
        call("MORT_MISESTIMATION", call("MORT_GRADUATE", DATA, law), [["age"], [70]], 0.03, "level=95%")
    )
    assert capital["best_estimate"] == pytest.approx(b["estimate"])
    assert capital["capital"] == pytest.approx(b["high"] / b["median"] - 1, rel=0.1)


def test_a_table_at_a_known_multiple_of_the_model_gives_that_percentage_back():
    ages = np.arange(50, 120)
    force = np.exp(-3.553 + 4.3166 * (ages + 0.5 - 70) / 50) / 0.8
    standard = [["age", "mu"], *zip(ages.tolist(), force.tolist(), strict=True)]
    portfolio = [["age", "sex"], [60, "F"], [72.5, "F"]]
    rows = table(call("MORT_EQUIVALENT", WIDOWS, portfolio, standard, 0.03, "percentage_of=mu; draws=1000"))
    assert rows["combined"].iloc[0] == pytest.approx(0.8, abs=1e-3)
    assert rows["combined"].iloc[-1] < 0.76


@pytest.mark.parametrize(
    ("block", "message"),
    [
        (WIDOWS[:1] + WIDOWS[3:], "needs the rows law, age_centre and age_scale"),
        (WIDOWS[:-1], "has the parameters beta0, beta1, but the table has beta0"),
        ([row[:3] for row in WIDOWS], "needs a beta1 column"),
        ([WIDOWS[0], ["age_centre", 0], ["age_scale", 1], *WIDOWS[3:]], "Check age_centre, age_scale"),
        ([*WIDOWS[:2], ["age_scale", "wide"], *WIDOWS[3:]], "B3: age_scale is 'wide'"),
    ],
)
def test_a_damaged_block_is_refused(block, message):
    with pytest.raises(InputError, match=message):
        call("MORT_ANNUITY", block, 65, 0.03)


def test_other_mistakes_are_named():
    with pytest.raises(InputError, match="output=parameters"):
        call("MORT_ANNUITY", call("MORT_GRADUATE", DATA, None, "output=rates"), 65, 0.03)
    with pytest.raises(InputError, match="covariance"):
        call("MORT_MISESTIMATION", [row[:2] for row in WIDOWS], [["age"], [70]], 0.03)
    with pytest.raises(InputError, match="two constants"):
        call("MORT_GRADUATE", DATA, "gm(1,1)")
    with pytest.raises(InputError, match=r"or the form gm\(r,s\)"):
        call("MORT_GRADUATE", DATA, "perks")
