"""A model of lives as a block, which `inputs.life_model` reads back."""

import pandas as pd

from xlmort.lives.factors import TIME_ORIGIN
from xlmort.lives.fit import LivesFit
from xlmort.lives.model import LifeModel
from xlmort.lives.preparation import Members
from xlmort.numerics.calendar import calendar_date
from xlmort.reports.block import Block


def life_model_block(fit: LivesFit, members: Members) -> Block:
    model = fit.model
    values: dict[str, object] = {
        "law": model.law.name,
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "lives": members.lives,
        "deaths": members.deaths,
        "exposure": members.exposure,
        "formula": formula_of(model),
        **dict(zip(("youngest_age", "oldest_age"), model.fitted_ages or (), strict=False)),
        **{f"baseline.{name}": level for name, level in model.baselines.items()},
    }
    if model.size_thresholds:
        values["size_thresholds"] = " ".join(f"{amount:.15g}" for amount in model.size_thresholds)
    if model.time is not None:
        values["valuation_date"] = calendar_date(model.time).isoformat()
    covariance = pd.DataFrame(fit.covariance, columns=model.names)
    return Block(values, pd.concat([fit.parameters(), covariance], axis=1))


def formula_of(model: LifeModel) -> str:
    effects = " + age * x" * model.law.rises_with_age + " + factor effects" * bool(model.factors)
    trend = f" + time * (year - {TIME_ORIGIN})" * model.has_trend
    return f"mu(x) = {model.law.formula}, where eta = intercept{effects}{trend}"
