"""The longevity study's first page."""

import pandas as pd

from xlmort.reports.report import Chart, Fact, Format, Item, Table, Text
from xlmort.studies.capital.summary import interval, percentages
from xlmort.studies.longevity.analysis import Analysis, percent
from xlmort.studies.longevity.risk_sheets import histogram
from xlmort.valuation.basis import Basis, YieldCurve


def lead(analysis: Analysis) -> str:
    result, at, capital = analysis.result, analysis.specimen, analysis.capital(analysis.main)
    value = f"a pension of 1 a year is worth {result.annuity.central[at]:.2f}"
    if (reserve := result.reserve) is not None:
        value = f"the portfolio's pensions are worth {reserve.central[0]:,.0f}"
    cohort = analysis.projection.assumptions.life_table == "cohort"
    rates = "If past trends go on" if cohort else "On that one year's rates"
    return (
        f"{rates}, a person aged {analysis.age:g} at the start of {analysis.projection.year} can expect to "
        f"live {result.life_expectancy.central[at]:.1f} more years, and {value}. A margin of "
        f"{capital.capital:.1%} on the average cost is enough in {percent(analysis.level)} of the simulated "
        "futures."
    )


def headlines(analysis: Analysis) -> list[Fact]:
    result, at, main, level = analysis.result, analysis.specimen, analysis.main, percent(analysis.level)
    expectancy, age = result.life_expectancy.central[at], f"{analysis.age:g}"
    capital, (low, high) = analysis.capital(main), analysis.capital_interval(main)
    facts = [
        Fact(f"Life expectancy at {age}", expectancy, Format.TWO_PLACES, "life_expectancy"),
        Fact(f"Annuity at {age}, best estimate", result.annuity.central[at], Format.FOUR_PLACES, "annuity"),
    ]
    if (reserve := result.reserve) is not None:
        facts.append(Fact("Portfolio, best estimate", reserve.central[0], main.format, "best_estimate"))
    facts += [
        Fact(f"{main.name}, {level} point", capital.quantile, main.format, "stress_value"),
        Fact(
            f"Capital at {level}",
            capital.capital,
            Format.PERCENT,
            "capital",
            "That point over the mean, less 1.",
        ),
        *interval(low, high),
    ]
    if analysis.table is not None:
        shares = analysis.percentages[:, main.position]
        facts += percentages(analysis.table.name, shares[0], shares[1 + analysis.row(analysis.level)])
    return facts


def items(analysis: Analysis, fan: Chart) -> list[Item]:
    model, projection = analysis.fit.model, analysis.projection
    scope = (
        "The margin covers the whole run-off of the pensions, not one year. It allows for "
        f"{analysis.allows_for}. It does not allow for the model being wrong, for your own lives differing "
        "from this population, or for chance in a small portfolio."
    )
    basis = (
        f"Fitted to ages {model.ages[0]} to {model.ages[-1]} in {model.years[0]} to {model.years[-1]}, and "
        f"projected as: {projection.period}. Nobody lives beyond {projection.span.end}. "
        f"{_words(analysis.basis)}"
    )
    return [Text(scope), _overview(analysis), fan, histogram(analysis, analysis.main), Text(basis, "note")]


def _overview(analysis: Analysis) -> Table:
    outputs, level, subjects = analysis.result.outputs, percent(analysis.level), analysis.subjects
    capitals = [analysis.capital(subject) for subject in subjects]
    columns = {
        "Valued": [subject.name for subject in subjects],
        "Best estimate": [Fact("", outputs.central[s.output], s.format) for s in subjects],
        f"{level} point": [Fact("", c.quantile, s.format) for c, s in zip(capitals, subjects, strict=True)],
        "Capital": [capital.capital for capital in capitals],
        "Fitting's share of variance": analysis.result.replicates.fitting_share()[
            [s.output for s in subjects]
        ],
    }
    formats = {"Capital": Format.PERCENT}
    return Table("", pd.DataFrame(columns), formats, Format.ROUGH_PERCENT, analysis.source)


def _words(basis: Basis) -> str:
    interest = "the yield curve" if isinstance(basis.interest, YieldCurve) else percent(basis.interest)
    words = f"Payments are {basis.payments}, discounted at {interest}"
    words += f", rising by {percent(basis.escalation)} a year" if basis.escalation else ""
    return words + (f", for at most {basis.term:g} years." if basis.term else ".")
