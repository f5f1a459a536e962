"""The longevity report's account of the data and the fit."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from xlmort.population.experience import Experience
from xlmort.population.fit import PopulationFit
from xlmort.population.support import listed
from xlmort.reports import population_fit as parameter_tables
from xlmort.reports.report import Chart, Check, Fact, Facts, Format, Item, Series, Sheet, Table, Text
from xlmort.studies.longevity.residual_maps import residual_map

Style = Literal["line", "points", "bars"]

_CURVES = 4
_LIKELIHOOD = "Maximum likelihood by Newton's method (Brouhns, Denuit and Van Keilegom 2004, section 3.3)."
_LEAST_SQUARES = "Least squares on the log rates (Brouhns, Denuit and Van Keilegom 2004, section 3.1)."
_RESIDUALS = "Deviance residuals, standardised by any scale (Renshaw and Haberman 2007, equation 1)."
_ERRORS = {
    "poisson": "Deaths are taken to be Poisson counts, whose variance is their mean.",
    "scaled": "The variance of deaths is their mean times the deviance over its degrees of freedom.",
    "joint": "The variance of deaths is their mean times a scale for each age, fitted with the rates.",
    "negative-binomial": "Deaths are negative binomial: the variance is mean + lambda mean^2.",
}
_FORMATS = dict.fromkeys(("Age", "Year", "Cohort"), Format.WHOLE)
_AXES = {"age": "Age", "year": "Year", "cohort": "Year of birth"}


def fit_sheets(fit: PopulationFit) -> list[Sheet]:
    """The data, the parameters, the residuals and their map, and the dispersion."""
    fit.warn_if_overdispersed()
    whole_map = Sheet("Residual map", "Residuals by age and year", [residual_map(fit)])
    sheets = [data_sheet(fit.experience), _parameter_sheet(fit), _residual_sheet(fit), whole_map]
    return sheets if fit.experience.rates_only else [*sheets, _dispersion_sheet(fit)]


def data_sheet(experience: Experience) -> Sheet:
    ages, years, used = experience.ages, experience.years, experience.used
    empty = experience.exposure == 0
    facts = [
        Fact("Ages", f"{ages[0]} to {ages[-1]}"),
        Fact("Years", f"{years[0]} to {years[-1]}"),
        Fact("Cells with weight", int(used.sum()), Format.COUNT),
        Fact("Empty cells", int(empty.sum()), Format.COUNT),
        Fact("Other cells given no weight", int((~used & ~empty).sum()), Format.COUNT),
    ]
    if not used.any(axis=0).all():
        facts.append(Fact("Years with no weight", listed(years[~used.any(axis=0)])))
    if experience.rates_only:
        note = Text("The data holds rates alone, with no deaths or exposures.", "note")
        return Sheet("Data summary", "The data", [Facts("", facts), note, *_crude_charts(experience)])
    deaths, exposure = experience.deaths * used, experience.exposure * used
    facts += [
        Fact("Cells with no deaths", int((used & (deaths == 0)).sum()), Format.COUNT),
        Fact("Cells with fractional deaths", int((deaths % 1 > 0).sum()), Format.COUNT),
        Fact("Deaths", float(deaths.sum()), Format.COUNT),
        Fact("Central exposure, in years", float(exposure.sum()), Format.COUNT),
    ]
    by_age = pd.DataFrame({"Age": ages, "Deaths": deaths.sum(axis=1)})
    by_year = pd.DataFrame({"Year": years, "Deaths": deaths.sum(axis=0)})
    totals = [_chart("Deaths by age", by_age, "Deaths", "bars", Format.COUNT)]
    totals += [_chart("Deaths by year", by_year, "Deaths", "bars", Format.COUNT)]
    return Sheet("Data summary", "The data", [Facts("", facts), *_crude_charts(experience), *totals])


def fit_checks(fit: PopulationFit) -> list[Check]:
    """Each is recomputed from the reported parameters, apart from the search that found them."""
    data, used = fit.experience, fit.design.used
    logs = fit.model.parameters.log_rates()
    moved = float(np.abs(logs - fit.design.log_rates(fit.point))[used].max())
    checks = [_at_most("The constraints change no fitted rate", "Greatest change in a log rate", moved, 1e-8)]
    expected = data.exposure * np.exp(logs * used)
    excess = fit.likelihood.weights * (data.deaths - expected) / (1 + fit.dispersion.heterogeneity * expected)
    if not fit.specification.least_squares:
        score = fit.design.score(fit.point, excess)
        distance = float(np.sqrt(abs(score @ fit.likelihood.inverse_information(fit.point) @ score)))
        return [*checks, _at_most("The fit is at its maximum", "Standard errors from it", distance, 1e-5)]
    if not fit.options.second_stage:
        return checks
    gap = float(np.abs(excess.sum(axis=0)).max() / (fit.likelihood.weights * data.deaths).sum(axis=0).max())
    return [
        *checks,
        _at_most("Each year's expected deaths are its actual ones", "Greatest relative gap", gap, 1e-8),
    ]


def _at_most(name: str, measure: str, figure: float, limit: float) -> Check:
    return Check(name, figure <= limit, f"{measure}: {figure:.0e}. The limit is {limit:.0e}.")


def _chart(
    title: str, frame: pd.DataFrame, y_title: str, style: Style = "line", y_format: Format = Format.GENERAL
) -> Chart:
    series = [Series(column, style) for column in frame.columns[1:]]
    return Chart(title, frame, series, frame.columns[0], y_title, Format.WHOLE, y_format)


def _spread_out(count: int) -> list[int]:
    return sorted(set(np.linspace(0, count - 1, _CURVES).round().astype(int).tolist()))


def _crude_charts(experience: Experience) -> list[Chart]:
    rates = np.where(experience.deaths > 0, experience.crude_rates, np.nan)
    ages, years = experience.ages, experience.years
    known = np.flatnonzero(experience.used.any(axis=0))
    by_age = {"Age": ages} | {str(years[t]): rates[:, t] for t in known[_spread_out(len(known))]}
    by_year = {"Year": years} | {f"Age {ages[x]}": rates[x] for x in _spread_out(len(ages))}
    frames = {"Crude rates by age": pd.DataFrame(by_age), "Crude rates by year": pd.DataFrame(by_year)}
    charts = [_chart(title, frame, "Force of mortality") for title, frame in frames.items()]
    return [replace(chart, log_y=True) for chart in charts]


def _parameter_sheet(fit: PopulationFit) -> Sheet:
    model = fit.specification
    tables = [parameter_tables.by_age(fit), parameter_tables.by_year(fit)]
    tables += [parameter_tables.by_cohort(fit)] if model.has_cohort else []
    tables = [table.rename(columns=lambda name: name.replace("_", " ").capitalize()) for table in tables]
    by_age, by_year, *by_cohort = tables
    drawn = [(by_age, name) for name in ["Alpha"] * model.has_alpha + ["Beta"] * model.has_beta]
    drawn += [(table, name) for table in (by_year, *by_cohort) for name in table.columns[1:]]
    items: list[Item] = [Text(f"{model}."), _statistics(fit)]
    items += [_chart(name, table[[table.columns[0], name]], name) for table, name in drawn]
    items.append(_fitted_and_crude(fit))
    items += [Table(f"By {table.columns[0].lower()}", table, _FORMATS, Format.SIX_PLACES) for table in tables]
    return Sheet("Fit", "The fitted model", items)


def _statistics(fit: PopulationFit) -> Facts:
    facts = [
        Fact("Cells fitted", fit.cells, Format.COUNT),
        Fact("Parameters", fit.parameter_count, Format.COUNT),
    ]
    if not fit.experience.rates_only:
        facts += [
            Fact("Deviance", fit.deviance, Format.TWO_PLACES),
            Fact("Degrees of freedom", fit.degrees_of_freedom, Format.COUNT),
            Fact("Scale", fit.scale, Format.FOUR_PLACES, note="The deviance over its degrees of freedom."),
            Fact("Log-likelihood", fit.log_likelihood, Format.TWO_PLACES),
            Fact("BIC", fit.bic, Format.TWO_PLACES),
        ]
    method = _LEAST_SQUARES if fit.specification.least_squares else _LIKELIHOOD
    if fit.options.knot_spacing:
        method += (
            f" Alpha and beta are cubic splines, with knots about {fit.options.knot_spacing} years apart."
        )
    return Facts("Goodness of fit", facts, method)


def _fitted_and_crude(fit: PopulationFit) -> Chart:
    data, last = fit.experience, np.flatnonzero(fit.design.used_years)[-1]
    crude = np.where(data.deaths > 0, data.crude_rates, np.nan)[:, last]
    fitted = np.where(fit.design.used, np.exp(fit.design.log_rates(fit.point) * fit.design.used), np.nan)[
        :, last
    ]
    frame = pd.DataFrame({"Age": data.ages, "Crude": crude, "Fitted": fitted})
    series = [Series("Crude", "points"), Series("Fitted")]
    return Chart(
        f"Rates in {data.years[last]}", frame, series, "Age", "Force of mortality", Format.WHOLE, log_y=True
    )


def _residual_sheet(fit: PopulationFit) -> Sheet:
    cells, rates_only = fit.residual_table(), fit.experience.rates_only
    what = "errors in the log rates" if rates_only else "deviance residuals"
    items: list[Item] = [
        Text(f"In a good fit the {what} show no pattern, and 19 in 20 lie between -2 and 2.")
    ]
    for by, axis in _AXES.items():
        frame = cells[[by, "residual"]].set_axis([axis, "Residual"], axis=1)
        items.append(_chart(f"Residuals by {axis.lower()}", frame, "Residual", "points"))
    if not rates_only:
        totals = fit.actual_less_expected("year")[["year", "actual", "expected", "actual_less_expected"]]
        totals = totals.set_axis(["Year", "Actual", "Expected", "Actual less expected"], axis=1)
        gaps = totals[["Year", "Actual less expected"]].round(2)
        items.append(_chart("Actual less expected deaths", gaps, "Deaths", "bars"))
        items.append(Table("Deaths by year", totals, _FORMATS, Format.ONE_PLACE, method=_RESIDUALS))
    return Sheet("Residuals", "Residuals", items)


def _dispersion_sheet(fit: PopulationFit) -> Sheet:
    """The spread of Poisson residuals at each age, beside what the chosen errors allow."""
    used, weights = fit.design.used, fit.experience.weights
    cells = np.where(used.any(axis=1), used.sum(axis=1), np.nan)
    squares = (
        weights * (fit.experience.deaths - fit.expected) ** 2 / np.where(fit.expected > 0, fit.expected, 1)
    )
    found = squares.sum(axis=1) / cells * fit.cells / fit.degrees_of_freedom
    allowed = (fit.dispersion.inflation(fit.expected) * used).sum(axis=1) / cells
    frame = pd.DataFrame({"Age": fit.model.ages, "Found": found, "Allowed for": allowed})
    series = [Series("Found", "points"), Series("Allowed for")]
    items: list[Item] = [Text(_ERRORS[fit.errors])]
    if fit.overdispersed:
        items.append(
            Text(f"They vary {fit.scale:.2f} times as much, so fitting error is understated.", "warning")
        )
    items.append(Chart("Variance over the mean", frame, series, "Age", "Ratio", Format.WHOLE))
    if fit.errors == "negative-binomial":
        frame = frame.assign(Lambda=fit.dispersion.heterogeneity[:, 0])
        items.append(_chart("Lambda", frame[["Age", "Lambda"]], "Lambda", "points"))
    method = "Squared Pearson residuals over their degrees of freedom (Renshaw and Haberman 2007, 7)."
    formats = {"Age": Format.WHOLE, "Lambda": Format.SCIENTIFIC}
    items.append(Table("Variance over the mean, by age", frame, formats, Format.TWO_PLACES, method))
    return Sheet("Dispersion", "Dispersion", items)
