"""The percentiles of the bootstrap, and where their spread comes from."""

from dataclasses import replace

import numpy as np
import pandas as pd

from xlmort.errors import collect_warnings
from xlmort.numerics.arrays import Floats
from xlmort.population.percentiles import quantiles
from xlmort.population.projection import project
from xlmort.reports.report import Chart, Fact, Facts, Format, Item, Series, Sheet, Table, Text
from xlmort.studies.longevity.analysis import Analysis, Subject, percent

_BINS = 31


def percentiles_sheet(analysis: Analysis) -> Sheet:
    result, subjects = analysis.result, analysis.subjects
    outputs, chosen = result.outputs, [subject.output for subject in subjects]
    names, formats = [s.name for s in subjects], {s.name: s.format for s in subjects}
    ages = [f"Age {age:g}" for age in result.ages]
    values, lives = np.vstack([outputs.central, outputs.values]), result.life_expectancy
    expectancy = Subject(
        f"Life expectancy at {analysis.age:g}", len(ages) + analysis.specimen, 0, Format.TWO_PLACES
    )
    items: list[Item] = [
        Text(f"From {len(result.replicates.values):,} valuations, which allow for {analysis.allows_for}."),
        Table("Values", _by_probability(analysis, values[:, chosen], names), formats, method=analysis.source),
        Table(
            "Life expectancy",
            _by_probability(analysis, np.vstack([lives.central, lives.values]), ages),
            default_format=Format.TWO_PLACES,
        ),
        histogram(analysis, analysis.main),
        histogram(analysis, expectancy),
    ]
    if analysis.table is not None:
        items.append(
            Table(
                f"The same values as percentages of {analysis.table.name}",
                _by_probability(analysis, analysis.percentages, names),
                default_format=Format.ROUGH_PERCENT,
                method=f"The percentage of the table's {analysis.percentage_of} that gives the same value.",
                note="No improvements are added to the table: the percentage includes them.",
            )
        )
    errors = _by_probability(analysis, outputs.std_errors[:, chosen], names)
    items += [_capital(analysis), Table("Monte Carlo standard errors of the values", errors, formats)]
    return Sheet("Percentiles", "Percentiles of annuities and life expectancies", items)


def _by_probability(analysis: Analysis, values: Floats, names: list[str]) -> pd.DataFrame:
    """A row beyond those of the probabilities is the best estimate, and comes first."""
    labels = ["Best estimate", *map(percent, analysis.result.outputs.probabilities)]
    frame = pd.DataFrame(values, columns=names)
    frame.insert(0, "Percentile", labels[-len(values) :])
    return frame


def _capital(analysis: Analysis) -> Table:
    rows = []
    for subject in analysis.subjects:
        capital, (low, high) = analysis.capital(subject), analysis.capital_interval(subject)
        rows.append(
            (subject.name, Fact("", capital.mean, subject.format), capital.capital, low, high, capital.cte)
        )
    frame = pd.DataFrame(rows, columns=["Valued", "Mean", "Capital", "Low", "High", "Tail mean"])
    note = (
        "Low and high are the 95% Monte Carlo interval. The tail mean is that of the values beyond the point."
    )
    return Table(f"Capital at {percent(analysis.level)}, over the mean", frame, {}, Format.PERCENT, note=note)


def histogram(analysis: Analysis, subject: Subject) -> Chart:
    """Sums of money would make long labels, so a portfolio is drawn against its best estimate."""
    sample, axis = analysis.sample(subject), subject.name
    if money := subject.format is Format.COUNT:
        sample, axis = sample / analysis.result.outputs.central[subject.output] - 1, "Above the best estimate"
    low, high = np.quantile(sample, [0.0002, 0.9998])
    counts, edges = np.histogram(np.clip(sample, low, high), _BINS, (low - 1e-6, high + 1e-6))
    frame = pd.DataFrame({axis: (edges[1:] + edges[:-1]) / 2, "Share": counts / len(sample)})
    style = (
        Format.PERCENT if money else Format.TWO_PLACES if high - low > 0.01 * _BINS else Format.FOUR_PLACES
    )
    title, bars = f"{subject.name}: simulated values", [Series("Share", "bars")]
    return Chart(title, frame, bars, axis, "Share of valuations", style, Format.ROUGH_PERCENT)


def sources_sheet(analysis: Analysis) -> Sheet:
    found, subjects = analysis.result.replicates, analysis.subjects
    chosen = [subject.output for subject in subjects]
    fitting, forecast = (
        np.sqrt(v[chosen]) / analysis.result.outputs.central[chosen] for v in found.variances()
    )
    share = found.fitting_share()[chosen]
    frame = pd.DataFrame(
        {
            "Valued": [subject.name for subject in subjects],
            "Fitting error": fitting,
            "Forecast error": forecast,
            "Both": np.hypot(fitting, forecast),
            "Fitting's share of variance": share,
            "Forecast's share of variance": 1 - share,
        }
    )
    method = (
        "Fitting error is the spread of each refit's value on its own central projection. Forecast error is "
        "the spread of its simulated value about that."
    )
    bars = [Series("Fitting error", "bars"), Series("Forecast error", "bars")]
    items: list[Item] = [
        Text(f"This run allows for {analysis.allows_for}. {method}"),
        Table("Standard deviations, as shares of the best estimate", frame, {}, Format.PERCENT, method),
        Chart("The two errors", frame, bars, "", "Standard deviation", y_format=Format.PERCENT),
        *_drift_error(analysis),
    ]
    if analysis.method:
        counts = [
            Fact("Samples with no finite fit, drawn again", found.redrawn, Format.COUNT),
            Fact("Refits whose time series failed, left out", found.failed, Format.COUNT),
        ]
        items.append(Facts("Failed replicates", counts))
    return Sheet("Sources of risk", "Fitting error and forecast error", items)


def _drift_error(analysis: Analysis) -> list[Item]:
    """Resampling the deaths hardly moves the drift, so its own standard error is a further risk."""
    projection, level = analysis.projection, analysis.level
    if projection.period.deterministic:
        return []
    columns: dict[str, object] = {"Valued": [s.name for s in analysis.subjects[: len(analysis.result.ages)]]}
    for heading, allowed in (("Drift taken as known", False), ("With the drift's error", True)):
        with collect_warnings():
            varied = project(projection.model, replace(projection.assumptions, drift_error=allowed))
            found = quantiles(
                varied, analysis.result.ages, analysis.basis, "conditional", probabilities=[level]
            )
        columns[heading] = found.annuity.at(level) / found.annuity.central - 1
    used = "allow for" if projection.assumptions.drift_error else "leave out"
    note = (
        "The drift is itself an estimate from a limited number of years, and resampling the deaths hardly "
        f"moves it. This report's other figures {used} its standard error: see the setting drift_error."
    )
    title = f"The {percent(level)} point over the best estimate, from forecast error alone"
    return [Table(title, pd.DataFrame(columns), {}, Format.PERCENT, "The conditional formula.", note)]
