"""The headline figures again, in formulas that Excel calculates with no add-in."""

import numpy as np
import pandas as pd
from scipy.special import betainc

from xlmort.numerics.arrays import Floats, Ints
from xlmort.population.model import Parameters
from xlmort.population.projection import Projection
from xlmort.population.scenarios import HIGHEST_LOG_FORCE
from xlmort.reports.projection import suffix
from xlmort.reports.report import Check, Fact, Facts, Format, Formula, Item, Sheet, Table, Text
from xlmort.studies.longevity.analysis import Analysis
from xlmort.studies.longevity.annuity_workings import AnnuityRows, basis_facts

_MOST_LISTED = 20_000
_LIMIT = 1e-8
_COLUMNS = (
    "From and To are years from the valuation date. Alive is the chance of reaching From, delta is the force of "
    "interest, and Value is that of the payments in the step, of which any instalments start at the time First."
)


def workings(analysis: Analysis) -> tuple[list[Sheet], list[Check]]:
    """The sheets, and the checks that their formulas give the study's own figures."""
    annuity, age = float(analysis.result.annuity.central[analysis.specimen]), f"{analysis.age:g}"
    inputs, table, value = _from_parameters(analysis)
    results, tables = [(f"Annuity at {age}, from the parameters", value, annuity, Format.SIX_PLACES)], [table]
    if analysis.table is not None:
        percentage, table, value = _from_table(analysis)
        results.append((f"Annuity at {age}, from {analysis.table.name}", value, annuity, Format.SIX_PLACES))
        inputs, tables = [*inputs, percentage], [*tables, table]
    count = len(analysis.result.replicates.values)
    if count <= _MOST_LISTED:
        facts, listed, value = _from_valuations(analysis)
        results.append(
            ("Capital, from the valuations", value, analysis.capital(analysis.main).capital, Format.PERCENT)
        )
        inputs, last = (
            [*inputs, *facts],
            [Sheet("Valuations", f"{analysis.main.name}: every valuation", [listed])],
        )
    else:
        last = []
    rows = [
        (name, Fact("", formula, style), Fact("", engine, style)) for name, formula, engine, style in results
    ]
    items: list[Item] = [
        Text("Every formula here is plain Excel, and needs no add-in."),
        Table("Results", pd.DataFrame(rows, columns=["Figure", "By formula", "By the study"])),
        *(
            []
            if last
            else [Text(f"The {count:,} valuations are too many to list, so capital is not worked.", "note")]
        ),
        Facts("Inputs", [*basis_facts(analysis.basis), *inputs]),
        Text(_COLUMNS, "note"),
        *tables,
    ]
    worst = max(abs(formula.value - engine) / max(abs(engine), 1) for _, formula, engine, _ in results)
    detail = f"They differ by {worst:.1e}. The limit is {_LIMIT:.0e}."
    check = Check("The Workings give the study's figures", bool(worst <= _LIMIT), detail)
    return [Sheet("Workings", "The figures again, in plain formulas", items), *last], [check]


def _from_parameters(analysis: Analysis) -> tuple[list[Fact], Table, Formula]:
    projection, span = analysis.projection, analysis.projection.span
    rows = AnnuityRows.of("w_model", analysis.basis, analysis.age, span.end)
    ages = np.clip(analysis.age + rows.middles, span.first, span.end - 1).astype(int)
    years = rows.middles.astype(int) * (projection.assumptions.life_table == "cohort")
    central = projection.forecast(int(years.max()) + 1).central()
    forces = central.forces()[0, ages - span.first, years]
    modelled = (ages < span.closing) & (forces < np.exp(HIGHEST_LOG_FORCE))
    numbers = _parameters_along(central.parameters, (ages - span.first) * modelled, years)
    columns = {
        name: [v if used else None for v, used in zip(n, modelled, strict=True)]
        for name, n in numbers.items()
    }
    facts = _project_kappa(projection, rows, projection.year + years, columns["kappa"])
    terms = [
        f"{rows.cell(name)}*{rows.cell(name.replace('beta', 'kappa'))}" for name in numbers if "beta" in name
    ]
    text = f"EXP({'+'.join([rows.cell('alpha'), *terms, *([rows.cell('gamma')] if 'gamma' in numbers else [])])})"
    mu = [
        Formula(text, float(force)) if used else float(force)
        for force, used in zip(forces, modelled, strict=True)
    ]
    note = "Where the parameters are blank, mu is from the closing curve. " * (not modelled.all())
    note += "Alpha is moved to meet the last observed rates." * (
        projection.assumptions.jump_off == "observed"
    )
    where = {"Age": ages.tolist(), "Year": (projection.year + years).tolist()}
    return facts, *rows.table("The annuity from the parameters", note.strip(), where | columns, mu)


def _parameters_along(parameters: Parameters, rows: Ints, years: Ints) -> dict[str, list[object]]:
    columns: dict[str, Floats] = {"alpha": parameters.alpha[0, rows]}
    for term, (beta, kappa) in enumerate(zip(parameters.beta[0], parameters.kappa[0], strict=True)):
        columns |= {f"beta{suffix(term)}": beta[rows], f"kappa{suffix(term)}": kappa[years]}
    if parameters.gamma is not None:
        columns["gamma"] = parameters.gamma[0, years - rows + parameters.alpha.shape[1] - 1]
    return {name: values.tolist() for name, values in columns.items()}


def _project_kappa(
    projection: Projection, rows: AnnuityRows, years: Ints, kappas: list[object]
) -> list[Fact]:
    """Under a random walk, the future `kappas` become formulas in the facts that are returned."""
    series = projection.period
    if series.arima is None or series.arima.ar.size or series.arima.ma.size:
        return []
    last = int(projection.model.years[series.estimated][-1])
    text = f"{{w_kappa}}+{{w_drift}}*({rows.cell('Year')}-{last})"
    for row, (year, kappa) in enumerate(zip(years, kappas, strict=True)):
        if year > last and isinstance(kappa, float):
            kappas[row] = Formula(text, kappa)
    return [
        Fact(f"Kappa in {last}", series.values[0, series.estimated][-1], Format.SIX_PLACES, "w_kappa"),
        Fact("Drift", series.arima.drift[0], Format.SIX_PLACES, "w_drift"),
    ]


def _from_table(analysis: Analysis) -> tuple[Fact, Table, Formula]:
    assert analysis.table is not None
    table, share = analysis.table.tables["all"], float(analysis.percentages[0, analysis.specimen])
    rows = AnnuityRows.of("w_table", analysis.basis, analysis.age, table.max_age)
    row = np.clip(analysis.age + rows.middles - table.first_age, 0, len(table.forces) - 1).astype(int)
    at = row, np.minimum(rows.middles.astype(int), table.forces.shape[1] - 1)
    heading = f"Table {analysis.percentage_of}"
    scaled = f"{{w_percentage}}*{rows.cell(heading)}"
    of_q = analysis.percentage_of == "q"
    text = f"IF({scaled}<1,-LN(1-{scaled}),50)" if of_q else scaled
    rates = -np.expm1(-table.forces[at]) if of_q else table.forces[at]
    mu = [Formula(text, float(force)) for force in table.scaled(share, analysis.percentage_of).forces[at]]
    fact = Fact(
        f"Percentage of {analysis.table.name} at {analysis.age:g}", share, Format.PERCENT, "w_percentage"
    )
    columns = {"Age": (table.first_age + row).tolist(), heading: rates.tolist()}
    return fact, *rows.table(f"The annuity from the percentage of {analysis.table.name}", "", columns, mu)


def _from_valuations(analysis: Analysis) -> tuple[list[Fact], Table, Formula]:
    """The Harrell-Davis quantile: the ordered values, weighted by the steps of a beta distribution."""
    values, level = np.sort(analysis.sample(analysis.main)), analysis.level
    count, ranks = len(values), np.arange(len(values) + 1)
    weights = np.diff(betainc((count + 1) * level, (count + 1) * (1 - level), ranks / count))
    shape = "({w_count}+1)*{w_level},({w_count}+1)*(1-{w_level})"
    text = (
        f"BETADIST({{w_list.Rank@}}/{{w_count}},{shape})-BETADIST(({{w_list.Rank@}}-1)/{{w_count}},{shape})"
    )
    frame = pd.DataFrame(
        {"Rank": ranks[1:], "Value": values, "Weight": [Formula(text, float(w)) for w in weights]}
    )
    formats = {"Rank": Format.COUNT, "Value": analysis.main.format}
    mean, point = float(values.mean()), float(weights @ values)
    quantile = Formula("SUMPRODUCT({w_list.Weight},{w_list.Value})", point)
    facts = [
        Fact("Level", level, Format.PERCENT, "w_level", editable=True),
        Fact(
            "Valuations",
            Formula("COUNT({w_list.Value})", count),
            Format.COUNT,
            "w_count",
            "See the sheet Valuations.",
        ),
        Fact("Their mean", Formula("AVERAGE({w_list.Value})", mean), analysis.main.format, "w_mean"),
        Fact("Their Harrell-Davis quantile", quantile, analysis.main.format, "w_point"),
    ]
    listed = Table(
        "", frame.iloc[::-1], formats, Format.SIX_PLACES, note="The highest come first.", key="w_list"
    )
    return facts, listed, Formula("{w_point}/{w_mean}-1", point / mean - 1)
