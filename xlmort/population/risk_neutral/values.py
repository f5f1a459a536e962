"""Fair values, and their margin over real-world values (Biffis and Denuit 2005, 3.1, 3.2 and 4.2).

Mortality and interest are independent under the risk-neutral measure, so each payment is worth its
discount factor times its risk-neutral probability.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xlmort.errors import InputError
from xlmort.numerics.arrays import Floats
from xlmort.numerics.replicates import Execution
from xlmort.population.risk_neutral.model import MEASURES, RiskNeutralModel
from xlmort.population.risk_neutral.survival import ExpectedSurvival, Valuing, expected_survival
from xlmort.valuation.annuity import annuity, life_expectancy
from xlmort.valuation.basis import Basis
from xlmort.valuation.tables import LifeTable

BENEFITS = ("annuity", "pure_endowment", "term_assurance", "whole_life", "survival", "life_expectancy")


def survival_probability(table: LifeTable, ages: Floats, times: Floats) -> Floats:
    """Ages by times."""
    alive = np.exp(-table.integrated_hazard(ages[:, None], times[None, :]))
    return np.where(ages[:, None] + times <= table.max_age + 1e-9, alive, 0.0)


def death_benefit(table: LifeTable, ages: Floats, basis: Basis, term: float = np.inf) -> Floats:
    """The value of 1 paid at the moment of death within `term` years: the integral of v(t) tPx mu.

    It is exact, since both forces are constant between birthdays, anniversaries and the curve's terms.
    Those who reach the table's last age die there.
    """
    lifetimes = table.max_age - ages[:, None]
    years = np.arange(np.ceil(lifetimes.max()) + 1)
    fixed = np.union1d(years, basis.kinks) + np.zeros_like(lifetimes)
    edges = np.minimum(np.sort(np.hstack([fixed, years + lifetimes % 1])), np.minimum(lifetimes, term))
    hazards = table.integrated_hazard(ages[:, None], edges)
    logs = basis.log_discount(edges) - hazards
    decay = np.diff(logs)
    decay[decay == 0] = -1e-300
    during = (np.exp(logs[:, :-1]) * np.diff(hazards) * (np.expm1(decay) / decay)).sum(axis=1)
    result: Floats = during + np.exp(logs[:, -1]) * (lifetimes[:, 0] < term)
    return result


def benefit_values(table: LifeTable, ages: Floats, basis: Basis, maturity: float) -> Floats:
    """`BENEFITS` by ages. The endowment, the term assurance and survival run to `maturity`."""
    annuities = annuity(table, ages, basis)
    end = np.array([float(maturity)])
    alive = survival_probability(table, ages, end)[:, 0]
    return np.stack([
        annuities,
        alive * np.exp(basis.log_discount(end)),
        death_benefit(table, ages, basis, maturity),
        death_benefit(table, ages, basis),
        alive,
        life_expectancy(table, ages),
    ])  # fmt: skip


def under_each_measure(
    model: RiskNeutralModel, valuing: Valuing | None = None, execution: Execution | None = None
) -> dict[str, ExpectedSurvival]:
    return {measure: expected_survival(model.under(measure), valuing, execution) for measure in MEASURES}


def fair_values(
    measures: Mapping[str, ExpectedSurvival], at_ages: ArrayLike, basis: Basis, maturity: float = 10
) -> pd.DataFrame:
    """One row for each benefit and age, from the result of `under_each_measure`.

    `margin` is `risk_neutral` less `real_world`. `drift` is the part that eta makes alone, and `intensity`
    what a(x) and b(x) then add. The two interact, so `intensity_alone` gives the other order.
    `std_error` is the Monte Carlo error of `risk_neutral`.
    """
    ages = np.asarray(at_ages, dtype=float).reshape(-1)
    neutral = measures["risk-neutral"]
    if not len(ages):
        raise InputError("There is no age to value. Give at least one.")
    if (ages < neutral.table.first_age).any():
        raise InputError(
            f"The model starts at age {neutral.table.first_age:g}, so it cannot value age {ages.min():g}."
        )
    values = {
        name: benefit_values(each.table, ages, basis, maturity).ravel() for name, each in measures.items()
    }
    groups = np.stack([benefit_values(table, ages, basis, maturity).ravel() for table in neutral.groups])
    real = values["real-world"]
    return pd.DataFrame({
        "benefit": np.repeat(BENEFITS, len(ages)),
        "age": np.tile(ages, len(BENEFITS)),
        "real_world": real,
        "risk_neutral": values["risk-neutral"],
        "margin": values["risk-neutral"] - real,
        "drift": values["drift-only"] - real,
        "intensity": values["risk-neutral"] - values["drift-only"],
        "intensity_alone": values["intensity-only"] - real,
        "std_error": groups.std(axis=0, ddof=1) / np.sqrt(len(groups)),
    })  # fmt: skip
