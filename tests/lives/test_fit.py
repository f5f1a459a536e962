import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from tests.lives.schemes import oldmort, simulated_members
from tests.support import reference
from xlmort import FitError, InputError
from xlmort.lives import LAWS, LifeModel, fit_lives, profile, suitability
from xlmort.lives.diagnostics import fitted_by_age, offset_correlations
from xlmort.lives.likelihood import Likelihood
from xlmort.numerics.replicates import Execution
from xlmort.valuation.basis import Basis
from xlmort.valuation.misestimation import misestimation
from xlmort.valuation.portfolio import Portfolio
from xlmort.valuation.reserve import reserve


@pytest.fixture(scope="module")
def spells():
    return simulated_members(6000).spells


@pytest.mark.parametrize("law", ["gompertz", "perks", "makeham-perks"])
def test_oldmort_matches_r(law):
    r = reference("lives_oldmort_age_sex")[law.replace("-", "_")]
    fit = fit_lives(oldmort(), law, "sex")
    assert fit.log_likelihood == pytest.approx(r["loglik"], abs=1e-7)
    assert fit.model.estimate == pytest.approx(list(r["estimate"].values()), rel=1e-7)
    assert fit.covariance == pytest.approx(np.array(r["covariance"]), rel=1e-6)
    assert fit.parameters()[["lives", "deaths"]].iloc[0].tolist() == [4603, 1971]


def test_richards_constant_hazard():
    """Section 3.4: 122 deaths in 16,586.3 years give -4.9123, with a standard error of 0.09054."""
    lives = pd.DataFrame({"entry_age": 60.0, "exit_age": 60 + 16_586.3 / 6439, "dead": np.arange(6439) < 122})
    fit = fit_lives(lives, "constant")
    assert fit.model.estimate[0] == pytest.approx(-4.9123, abs=5e-5)
    assert fit.std_errors[0] == pytest.approx(0.09054, abs=5e-6)
    steps = np.array([-2.0, 1.0])
    shifts = steps / np.sqrt(122)
    assert profile(fit, "intercept", steps).log_likelihood == pytest.approx(122 * (shifts - np.expm1(shifts)))


def written_out(law, eta, makeham=-5.0, beard=0.4):
    """Each law as it is printed."""
    e, m = np.exp(eta), np.exp(makeham)
    return {
        "gompertz": e,
        "constant": e,
        "makeham": m + e,
        "perks": e / (1 + e),
        "beard": e / (1 + np.exp(eta + beard)),
        "makeham-perks": (m + e) / (1 + e),
        "makeham-beard": (m + e) / (1 + np.exp(eta + beard)),
    }[law]


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
class TestEachLaw:
    def own(self, law):
        return np.array([{"makeham": -5.0, "beard": 0.4}[name] for name in law.own])

    @pytest.mark.parametrize("slope", [0.12, 0.0, -0.03])
    def test_the_integrated_hazard_is_the_integral_of_the_printed_force(self, law, slope):
        expected = quad(lambda t: written_out(law.name, -4 + slope * t), 0, 35)[0]
        assert law.integrated_hazard(
            np.array(-4.0), np.array(slope), np.array(35.0), self.own(law)
        ) == pytest.approx(expected, rel=1e-11)

    def test_derivatives_match_central_differences(self, law, spells):
        fit = fit_lives(spells, "gompertz", "sex + time + sex:age")
        likelihood = Likelihood(law, fit.likelihood.points)
        point = np.append(fit.model.estimate * 1.01, self.own(law))
        _, gradient, information = likelihood.derivatives(point)
        for n, step in enumerate(1e-3 * np.diag(1 / np.sqrt(np.abs(np.diag(information))))):
            up, down = likelihood.derivatives(point + step), likelihood.derivatives(point - step)
            assert gradient[n] == pytest.approx(
                (likelihood.value(point + step) - likelihood.value(point - step)) / (2 * step[n]), rel=1e-5
            )
            assert information[n] == pytest.approx((down[1] - up[1]) / (2 * step[n]), rel=1e-5)


def test_the_collapsed_likelihood_is_the_sum_over_lives(spells):
    fit = fit_lives(spells, "makeham-perks", "sex + time + sex:age")
    a, b, male, trend, male_age, makeham = fit.model.estimate
    is_male = (spells["sex"] == "male").to_numpy()
    level = a + male * is_male + trend * (spells["birth_year"].to_numpy() - 2000)
    slope, entry, leave = (
        b + trend + male_age * is_male,
        spells["entry_age"].to_numpy(),
        spells["exit_age"].to_numpy(),
    )
    rise = np.logaddexp(0, level + slope * leave) - np.logaddexp(0, level + slope * entry)
    hazards = np.exp(makeham) * (leave - entry) + (1 - np.exp(makeham)) * rise / slope
    logs = np.log(written_out("makeham-perks", level + slope * leave, makeham))
    assert len(fit.likelihood.points.deaths) < len(spells) / 5
    assert fit.log_likelihood == pytest.approx(logs @ spells["dead"].to_numpy() - hazards.sum(), abs=1e-7)
    assert fit.model.names == ("intercept", "age", "sex=male", "time", "sex=male:age", "makeham")


def test_a_covariate_with_two_values_is_the_same_as_a_factor(spells):
    coded = spells.assign(score=np.where(spells["sex"] == "male", 2.5, 0.0))
    by_number, by_level = fit_lives(coded, factors="score"), fit_lives(coded, factors="sex")
    assert by_number.model.estimate * [1, 1, 2.5] == pytest.approx(by_level.model.estimate, rel=1e-8)


def test_numbered_levels_sort_as_numbers(spells):
    fit = fit_lives(spells.assign(band=np.resize([10.0, 2.0, 9.0], len(spells))), factors="band*sex")
    assert fit.model.names[2:] == ("band=9", "band=10", "sex=male", "band=9:sex=male", "band=10:sex=male")
    assert fit.model.baselines == {"band": "2", "sex": "female"}


class TestFailuresNameTheirCause:
    def test_a_level_with_no_deaths(self, spells):
        region = np.where(~spells["dead"] & (np.arange(len(spells)) < 50), "east", "west")
        with pytest.raises(FitError, match="no deaths with region=east"):
            fit_lives(spells.assign(region=region), factors="sex + region")

    def test_collinear_factors(self, spells):
        with pytest.raises(FitError, match=r"collinear.*sex=male, twin=male"):
            fit_lives(spells.assign(twin=spells["sex"]), factors="size + sex + twin")
        with pytest.raises(FitError, match=r"collinear.*age, time, birth_year"):
            fit_lives(spells, factors="time + birth_year")

    def test_a_makeham_term_that_runs_off(self):
        with pytest.raises(FitError, match=r"Makeham term runs off to minus infinity.*law=gompertz"):
            fit_lives(oldmort(), "makeham", "sex")

    def test_deaths_only_at_the_oldest_age(self):
        ages = np.linspace(60, 80, 200)
        with pytest.raises(FitError, match=r"degenerate|did not converge"):
            fit_lives(pd.DataFrame({"entry_age": ages - 1, "exit_age": ages, "dead": ages > 79.8}))

    @pytest.mark.parametrize(
        ("change", "factors", "message"),
        [
            ({"dead": False}, "", "no deaths"),
            ({"sex": "male"}, "sex", "Every life has sex=male"),
            ({"exit_age": 1.0}, "", "exit no earlier"),
            ({}, "region", "not a column"),
            ({}, "sex:", "not an effect"),
            ({}, "sex + sex:size", "needs size as well"),
            ({"birth_year": np.nan}, "time", "needs dates"),
        ],
    )
    def test_bad_data_or_factors(self, spells, change, factors, message):
        with pytest.raises(InputError, match=message):
            fit_lives(spells.assign(**change), factors=factors)


def test_the_95_percent_interval_covers_the_true_reserve():
    """300 seeded schemes simulated from a known model. 95% of 300 has a standard deviation of 1.3%."""
    truth = LifeModel.from_parameters("gompertz", {"intercept": -11.5, "age": 0.105, "sex=male": 0.4})
    portfolio = Portfolio(pd.DataFrame({"age": [62.0, 70, 78, 86] * 2, "sex": ["male"] * 4 + ["female"] * 4}))
    true_reserve, covered = reserve(truth, portfolio, Basis(0.01)), 0
    for seed in range(300):
        rng = np.random.default_rng(seed)
        entry, male = rng.uniform(55, 90, 1500), rng.random(1500) < 0.5
        lived = (
            np.log1p(0.105 * rng.exponential(size=1500) / np.exp(-11.5 + 0.105 * entry + 0.4 * male)) / 0.105
        )
        lives = {"entry_age": entry, "exit_age": entry + np.minimum(lived, 6), "dead": lived < 6}
        fit = fit_lives(pd.DataFrame({**lives, "sex": np.where(male, "male", "female")}), factors="sex")
        totals = misestimation(
            fit.model,
            portfolio,
            Basis(0.01),
            draws=750,
            seed=seed,
            check=False,
            execution=Execution(threads=1),
        ).totals
        covered += np.quantile(totals, 0.025) < true_reserve < np.quantile(totals, 0.975)
    assert 0.92 <= covered / 300 <= 0.98


def test_a_profile_is_the_best_fit_with_that_parameter_held(spells):
    """Holding the age slope leaves an intercept with a closed form."""
    fit = fit_lives(spells)
    found = profile(fit, "age", [2.0])
    slope = fit.model.estimate[1] + 2 * fit.std_errors[1]
    exposure = (np.exp(slope * spells["exit_age"]) - np.exp(slope * spells["entry_age"])).sum() / slope
    assert found.parameters[0] == pytest.approx([np.log(spells["dead"].sum() / exposure), slope], rel=1e-6)
    assert found.departure < 0.03


def test_offset_correlations_are_those_of_a_fit_to_shifted_ages(spells):
    shifted = fit_lives(spells.assign(entry_age=spells["entry_age"] - 45, exit_age=spells["exit_age"] - 45))
    assert offset_correlations(fit_lives(spells), np.array(45.0)) == pytest.approx(
        shifted.correlations().iloc[0, 1]
    )


def test_the_fitted_hazards_interval_is_the_delta_methods(spells):
    fit = fit_lives(spells)
    row, x = fitted_by_age(fit, fit.model.estimate).set_index("age").loc[70], np.array([1, 70.5])
    assert np.log(row["high"]) == pytest.approx(
        x @ fit.model.estimate + 1.959964 * np.sqrt(x @ fit.covariance @ x)
    )


def test_leaving_out_size_shows_in_the_ratio_by_amounts():
    """As in the paper's Table 5: the simulated scheme has lighter mortality for larger pensions."""
    spells = simulated_members(60_000).spells
    without, with_size = (
        suitability(fit_lives(spells, "makeham-perks", factors), samples=300)
        for factors in ("sex + time", "sex + time + size")
    )
    assert without["median"][0] == pytest.approx(1, abs=0.02)
    assert without["median"][1] < 0.93
    assert with_size["median"][1] == pytest.approx(1, abs=0.04)
