from functools import cache

import numpy as np
import pytest

from tests.projected import simulated
from tests.support import named, reference, shared, table, warnings_of
from xlmort import InputError
from xlmort.examples.population import simulated_population
from xlmort.examples.table import made_up_table
from xlmort.inputs.cells import Cells
from xlmort.inputs.files import read_file
from xlmort.population import Basis, bootstrap, project
from xlmort_udfs import call

DATA = Cells.from_frame(simulated_population(), "Data")
TABLE = Cells.from_frame(made_up_table(), "Table")
LIVES = [["age", "pension", "sex"], [66.5, 1000, "M"], [80.25, 3000, "M"], [70, 500, "F"]]


@cache
def model(name="lc", settings=None):
    return call("MORT_POPULATION_FIT", DATA, name, settings)


def test_from_the_data_to_rs_forecast():
    fit = call("MORT_POPULATION_FIT", read_file(shared("data/ew_males.csv")), "lc", "ages=55-89")
    found, r = call("MORT_FORECAST", fit, 20, "order=0,1,1"), reference("lc_ew_males_55_89")["arima"]["011"]
    terms, forecast = named(found), table(found)
    assert [terms["ma1"], terms["drift"]] == pytest.approx(list(r["coef"].values()), abs=1e-5)
    assert terms["variance"] == pytest.approx(r["sigma2_forecast_pkg"], rel=1e-4)
    assert list(forecast["year"]) == list(range(2012, 2032))
    upper = np.add(r["forecast_mean"], 1.959964 * np.array(r["forecast_se_forecast_pkg"]))
    np.testing.assert_allclose(forecast["high"].astype(float), upper, rtol=1e-5)


def test_given_coefficients_imply_the_order():
    found = named(call("MORT_FORECAST", model(), 5, "ar=-0.47; drift=-0.87; variance=1.34"))
    assert [found[name] for name in ("order", "ar1", "drift", "variance")] == ["1,1,0", -0.47, -0.87, 1.34]


def test_several_indices_and_a_cohort_effect_are_forecast_side_by_side():
    found = call("MORT_FORECAST", model("m7", "clip_cohorts=3"), 10)
    assert {"drift3", "covariance_1_2", "cohort_ar1"} <= named(found).keys()
    assert list(table(found)["cohort"]) == list(range(1968, 1981))
    assert table(found)["mean3"].count() == 10


def test_the_forecast_starts_after_the_data_even_if_its_last_years_have_no_weight():
    found = call("MORT_FORECAST", model("lc", "ignore_years=2019 2020"), 1)
    assert table(found)["year"].item() == 2021
    assert table(found)["std_error"].item() ** 2 == pytest.approx(3 * named(found)["variance"])


@pytest.mark.parametrize("rates", ["q", "mu", "improvement"])
def test_projected_tables_are_those_of_the_library(rates):
    projection, found = project(simulated().model), table(call("MORT_PROJECT", model(), f"output={rates}"))
    expected = {"q": projection.q, "mu": projection.forces, "improvement": projection.improvements}[rates]()
    assert list(found.columns) == ["age", *range(2021, 2071)]
    np.testing.assert_allclose(found.set_index("age").astype(float), expected, atol=1e-12)


@pytest.mark.parametrize("rates", ["q", "mu"])
def test_a_projected_table_can_be_valued_like_its_model(rates):
    projected = call("MORT_PROJECT", model(), f"horizon=60; output={rates}")
    central = table(call("MORT_QUANTILES", model(), 65.5, 0.03, "conditional"))["central_annuity"][0]
    assert call("MORT_ANNUITY", model(), 65.5, 0.03)[0][0] == pytest.approx(central, rel=1e-9)
    assert call("MORT_ANNUITY", projected, 65.5, 0.03)[0][0] == pytest.approx(central, rel=1e-9)


def test_the_bootstrap_is_that_of_the_library():
    found = table(call("MORT_BOOTSTRAP", DATA, [65, None, 80], 0.04, "residual", "replicates=100; seed=7"))
    expected = bootstrap(simulated(), [65, 80], Basis(0.04), "residual", replicates=100, seed=7)
    np.testing.assert_allclose(found[expected.table().columns].astype(float), expected.table())
    assert found["fitting_share"].iloc[-1] == pytest.approx(expected.replicates.fitting_share()[1])


def test_a2_takes_the_papers_counts():
    found = named(call("MORT_BOOTSTRAP", DATA, 85, 0.04, None, "uncertainty=a2"))
    assert (found["replicates"], found["draws_per_refit"]) == (75, 75)


def test_a_portfolios_percentage_of_a_table_gives_back_its_reserve():
    found = call("MORT_QUANTILES", model(), 65, 0.03, "conditional", "sex=male", LIVES, TABLE)
    last = table(found).iloc[-1]
    assert (last["age"], last["probability"]) == ("portfolio", 0.995)
    assert last["central_annuity"] == pytest.approx(call("MORT_RESERVE", model(), LIVES[:3], 0.03)[0][0])
    on_table = call("MORT_RESERVE", TABLE, LIVES[:3], 0.03, f"percentage={last['percentage']}")
    assert on_table[0][0] == pytest.approx(last["annuity"])
    assert "Only the portfolio's 2 male lives" in warnings_of(found)[0]


def test_births_are_turned_into_ages_on_the_first_day_valued():
    values = [
        table(call("MORT_QUANTILES", model(), 65, 0.03, "conditional", settings, lives))["annuity"].iloc[-1]
        for settings, lives in [
            ("year=2025", [["age"], [70]]),
            ("year=2025", [["date_of_birth"], ["1955-01-01"]]),
            ("valuation_date=2025-01-01; life_table=cohort", [["date_of_birth"], ["1955-01-01"]]),
        ]
    ]
    np.testing.assert_allclose(values, values[0], rtol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([65, 120], 0.04), "at_ages!A2 holds 120"),
        ((65, 0.04, "poisson"), "one of: paths"),
        ((65, 0.04, None, "order=1,0,0"), "p,1,q"),
        ((65, 0.04, "upper", None, LIVES), "for single lives"),
        ((65, 0.04, None, None, None, TABLE), "Set sex"),
    ],
)
def test_bad_arguments_name_the_mend(arguments, message):
    with pytest.raises(InputError, match=message):
        call("MORT_QUANTILES", model(), *arguments)


def test_a_model_of_one_sex_values_that_sex():
    males = Cells.from_frame(simulated_population().assign(sex="male"), "Data")
    block = call("MORT_POPULATION_FIT", males, None, "sex=male")
    found, told = (
        call("MORT_QUANTILES", fitted, 65, 0.03, "conditional", settings, LIVES, TABLE)
        for fitted, settings in ((block, None), (model(), "sex=male"))
    )
    assert table(found).equals(table(told))
    with pytest.raises(InputError, match="the model is of male lives, but it values female ones"):
        call("MORT_ANNUITY", block, 65, 0.03, "sex=female")


def test_a_table_of_the_other_sex_is_named():
    females = Cells.from_frame(made_up_table()[["age", "female"]], "Table")
    rows = call("MORT_QUANTILES", model(), 65, 0.03, "conditional", "sex=male", None, females)
    assert "has only female rates" in " ".join(warnings_of(rows))


def test_years_that_are_ignored_do_not_clip_cohorts_that_have_deaths_enough():
    rows = call(
        "MORT_BOOTSTRAP", DATA, 65, 0.03, None, "model=apc; ages=60-79; ignore_years=2020; replicates=10"
    )
    fitted = call("MORT_ANNUITY", model("apc", "ages=60-79; ignore_years=2020"), 65, 0.03)
    assert named(rows)["clip_cohorts"] == 0
    assert table(rows)["central_annuity"].iloc[0] == pytest.approx(fitted[0][0])


def test_a_grid_that_the_lives_outlive_is_not_held_in_silence():
    short = call("MORT_PROJECT", model(), "horizon=10")
    with pytest.raises(InputError, match="The rates end in 2030"):
        call("MORT_ANNUITY", short, 65, 0.03)
    assert call("MORT_ANNUITY", short, 65, 0.03, "ignore_warnings=yes") < call(
        "MORT_ANNUITY", model(), 65, 0.03
    )
    temporary = [call("MORT_ANNUITY", rates, 65, 0.03, "term=10")[0][0] for rates in (short, model())]
    assert temporary[0] == pytest.approx(temporary[1], rel=1e-9)


def test_a_formula_for_expectancy_is_not_ignored_in_silence():
    with pytest.raises(InputError, match="expectancy has no effect here"):
        call("MORT_LIFE_EXPECTANCY", model(), 65, "expectancy=trapezium")
