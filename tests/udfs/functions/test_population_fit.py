import numpy as np
import pytest

from tests.support import named, reference, shared, table, warnings_of
from xlmort.errors import InputError
from xlmort.examples.population import simulated_population
from xlmort.inputs.cells import Cells
from xlmort.inputs.files import read_file
from xlmort_udfs import call

POPULATION = Cells.from_frame(simulated_population(), "Population")


def test_the_block_matches_stmomo_and_echoes_its_settings():
    rows = call("MORT_POPULATION_FIT", read_file(shared("data/ew_males.csv")), None, "ages=55-89")
    expected, values = reference("lc_ew_males_55_89"), named(rows)
    assert values["deviance"] == pytest.approx(expected["deviance"], rel=1e-10)
    assert (values["model"], values["parameters"], values["errors"], values["ages"]) == (
        "lc",
        119,
        "poisson",
        "55-89",
    )
    for name in ("alpha", "beta", "kappa"):
        assert table(rows)[name].dropna().tolist() == pytest.approx(expected[name], abs=1e-7)


def test_the_whole_of_the_sparse_data_fits_and_says_what_was_left_out():
    rows = call("MORT_POPULATION_FIT", read_file(shared("data/cmi_male_pensioners.csv")))
    assert named(rows)["fitted_ages"] == "50 to 106"
    assert any(warning.startswith("Only ages 50-106 are fitted") for warning in warnings_of(rows))


def test_the_simulated_population_is_poisson_with_its_planted_drift():
    rows = call("MORT_POPULATION_FIT", POPULATION, "lc", "constraints=last")
    kappa = table(rows)["kappa"].dropna().to_numpy()
    assert named(rows)["scale"] == pytest.approx(1, abs=3 * np.sqrt(2 / 1710))
    assert (kappa[-1], np.diff(kappa).mean()) == (0, pytest.approx(-0.8, abs=3 * 0.8 / 39**0.5))


@pytest.mark.parametrize(("errors", "column"), [("joint", "phi"), ("negative binomial", "lambda")])
def test_the_dispersion_of_each_age_is_shown(errors, column):
    rows = call("MORT_POPULATION_FIT", POPULATION, "lp", f"errors={errors}; ages=60-69; smooth=yes")
    assert table(rows)[column].count() == 10
    assert named(rows)["knot_spacing"] == 8


def test_rates_alone_take_the_classical_fit():
    frame = simulated_population()
    rates = Cells.from_frame(frame[["year", "age"]].assign(mx=frame["deaths"] / frame["exposure"]), "Rates")
    found, counted = (
        call("MORT_POPULATION_FIT", rates),
        call("MORT_POPULATION_FIT", POPULATION, "lc-svd", "second_stage=no"),
    )
    assert (named(found)["model"], named(found)["deviance"]) == ("lc-svd", None)
    assert table(found)["kappa"].dropna().tolist() == pytest.approx(table(counted)["kappa"].dropna().tolist())


def test_trend_capital_of_a_portfolio_lies_between_that_of_its_ages():
    portfolio = [["age", "pension"], [60, 1000], [80, 3000]]
    rows, plain = (
        call("MORT_TREND_VAR", POPULATION, a, 0.03, None, "replicates=1000") for a in (portfolio, [[60, 80]])
    )
    values, ages = named(rows), table(rows)
    assert ages["capital"].tolist() == pytest.approx(table(plain)["capital"].tolist())
    assert values["best_estimate"] == pytest.approx(ages["best_estimate"] @ np.array([1000, 3000]), rel=1e-8)
    assert ages["capital"].min() < values["capital"] < ages["capital"].max()
    assert values["capital_low"] < values["capital"] < values["capital_high"]


def test_weights_without_headings_are_not_taken_for_ages():
    with pytest.raises(InputError, match="head its columns age and pension"):
        call("MORT_TREND_VAR", POPULATION, [[60, 1], [70, 2]], 0.03)


@pytest.mark.parametrize(
    ("lives", "settings"),
    [
        ([["age", "pension", "sex"], [65, 100, "M"], [70.5, 200, "F"]], "sex=male"),
        ([["date_of_birth", "pension"], ["1956-01-01", 100]], "valuation_date=2021-06-01"),
        ([["age", "pension"], [60, 100]], "guarantee=10; pension_age=65"),
    ],
)
def test_trend_capital_values_the_same_lives_as_the_bootstrap(lives, settings):
    settings += "; replicates=10"
    trend = call("MORT_TREND_VAR", POPULATION, lives, 0.03, None, settings)
    run_off = call("MORT_BOOTSTRAP", POPULATION, 65, 0.03, None, settings, lives)
    assert named(trend)["best_estimate"] == pytest.approx(table(run_off)["central_annuity"].iloc[-1])


def test_trend_capital_leaves_out_cohorts_with_no_deaths():
    data = read_file(shared("data/cmi_male_pensioners.csv"))
    values = named(call("MORT_TREND_VAR", data, 70, 0.03, "apc", "replicates=10"))
    assert values["clip_cohorts"] > 0
    assert values["refit_check"] is True
