"""The time series, the fan charts and the projected tables."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from xlmort.numerics.arrays import Floats, Ints
from xlmort.numerics.replicates import Execution
from xlmort.population.simulation import central_values, simulate
from xlmort.population.time_series import SeriesForecast
from xlmort.population.valuers import TableValuer
from xlmort.reports.projection import forecast_block, grid_frame, series_terms, suffix
from xlmort.reports.report import Band, Chart, Fact, Facts, Format, Item, Series, Sheet, Table, Text
from xlmort.studies.longevity.analysis import Analysis, percent
from xlmort.valuation.basis import Basis
from xlmort.valuation.yearly import annuity_from_forces

_LEVELS = (0.025, 0.1, 0.25, 0.75, 0.9, 0.975)
_BANDS = (Band("95%", "2.5%", "97.5%"), Band("80%", "10%", "90%"), Band("50%", "25%", "75%"))
_FAN_PATHS = 2000


def fans(analysis: Analysis, horizon: int, execution: Execution) -> list[Chart]:
    """Period life expectancy and the force of mortality at the specimen age, past and future."""
    model, data = analysis.fit.model, analysis.fit.experience
    projection = analysis.projection.from_year(int(model.years[-1]) + 1)
    row = max(int(analysis.age) - projection.span.first, 0)
    valuer = TableValuer(partial(_expectancy_and_force, row), horizon)
    paths = simulate(projection, valuer, _FAN_PATHS, seed=analysis.seed, execution=execution)
    limits = np.split(np.quantile(paths, _LEVELS, axis=0), 2, axis=1)
    central = np.split(central_values(projection, valuer), 2)
    past = np.split(_expectancy_and_force(row, projection.fitted_forces()[None])[0], 2)
    expectancy, force = (_fan_frame(model.years, *parts) for parts in zip(past, central, limits, strict=True))
    lines, age = [Series("Fitted"), Series("Projected", "dashed")], projection.span.first + row
    points = []
    if row < len(data.ages):
        force["Observed"], points = pd.Series(data.crude_rates[row]), [Series("Observed", "points")]
    return [
        Chart(
            f"Life expectancy at {age} on each year's rates",
            expectancy,
            lines,
            "Year",
            "Years",
            Format.WHOLE,
            Format.ONE_PLACE,
            bands=_BANDS,
        ),
        Chart(
            f"Force of mortality at {age}", force, lines + points, "Year", "mu", Format.WHOLE, bands=_BANDS
        ),
    ]


def _expectancy_and_force(row: int, forces: Floats) -> Floats:
    return np.hstack([annuity_from_forces(np.swapaxes(forces[:, row:], 1, 2), Basis()), forces[:, row]])


def _fan_frame(years: Ints, past: Floats, central: Floats, limits: Floats, x: str = "Year") -> pd.DataFrame:
    """The fan opens from the last fitted value."""
    before = np.append(np.full(len(past) - 1, np.nan), past[-1])
    columns = {
        x: years[0] + np.arange(len(past) + len(central)),
        "Fitted": np.append(past, np.full(len(central), np.nan)),
        "Projected": np.append(before, central),
    }
    bands = {percent(level): np.append(before, row) for level, row in zip(_LEVELS, limits, strict=True)}
    return pd.DataFrame(columns | bands)


def _series_fan(forecast: SeriesForecast, term: int, name: str, years: Ints, x: str) -> Chart:
    mean, errors = forecast.mean[0, term], forecast.std_errors()[0, term]
    frame = _fan_frame(years, forecast.past[0, term], mean, mean + np.outer(ndtri(_LEVELS), errors), x)
    lines = [Series("Fitted"), Series("Projected", "dashed")]
    return Chart(f"The forecast of {name}", frame, lines, x, name, Format.WHOLE, bands=_BANDS)


def forecast_sheet(analysis: Analysis, horizon: int, charts: list[Chart]) -> Sheet:
    model = analysis.fit.model
    projection = analysis.projection.from_year(int(model.years[-1]) + 1)
    forecast = projection.forecast(horizon)
    terms = [Fact(_label(name), value, Format.SIX_PLACES) for name, value in series_terms(projection).items()]
    indices = range(len(projection.period.values))
    series = [_series_fan(forecast.period, i, f"kappa{suffix(i)}", model.years, "Year") for i in indices]
    if forecast.cohort is not None:
        series.append(_series_fan(forecast.cohort, 0, "gamma", model.cohorts, "Year of birth"))
    frame = forecast_block(projection, horizon, 0.95).table.rename(columns=_label)
    method = f"{projection.assumptions.estimator}. The variance divides by the steps less the coefficients."
    items: list[Item] = [
        Facts("The time series", terms, _label(method)),
        Text("The fans show forecast error alone.", "note"),
        *charts,
        *series,
        Table(
            "The forecast, with 95% limits",
            frame,
            dict.fromkeys(["Year", "Cohort"], Format.WHOLE),
            Format.FOUR_PLACES,
        ),
    ]
    return Sheet("Forecast", "The forecast of the model's indices", items)


def _label(name: str) -> str:
    words = name.replace("_", " ").replace("std ", "standard ").replace("aicc", "AICc")
    return words[0].upper() + words[1:]


def table_sheets(analysis: Analysis, horizon: int) -> list[Sheet]:
    projection = analysis.projection
    span = projection.span
    closing = f"From age {span.closing} the rates are Kannisto's curve. " if span.closing < span.end else ""
    note = f"The central projection. {closing}Nobody lives beyond age {span.end}."
    improving = projection.from_year(max(projection.year, projection.earliest_year + 1))
    grids = (
        ("Projected q", "Projected q, by age and year", projection.q(horizon), Format.SIX_PLACES),
        (
            "Improvements",
            "Improvements: 1 - q(x, t) / q(x, t - 1)",
            improving.improvements(horizon),
            Format.PERCENT,
        ),
    )
    return [
        Sheet(
            name,
            title,
            [
                Text(note, "note"),
                Table("", grid_frame(grid).rename(columns=str), {"age": Format.WHOLE}, style),
            ],
        )
        for name, title, grid, style in grids
    ]
