"""The headline figures again, in formulas that Excel calculates with no add-in."""

from dataclasses import replace

import numpy as np

from xlmort.numerics.arrays import Floats, Ints
from xlmort.population.model import Parameters
from xlmort.population.projection import Projection
from xlmort.population.scenarios import HIGHEST_LOG_FORCE
from xlmort.reports.projection import suffix
from xlmort.reports.report import Check, Fact, Format, Formula, Sheet
from xlmort.studies.longevity.analysis import Analysis
from xlmort.studies.workings import Working, workings_sheets
from xlmort.studies.workings.stepwise import AnnuityRows, basis_facts
from xlmort.studies.workings.table_annuity import STEP_COLUMNS, table_working
from xlmort.studies.workings.valuations import capital_working


def workings(analysis: Analysis) -> tuple[list[Sheet], Check]:
    """The sheets, and the check that their formulas give the study's own figures."""
    found, main = [_from_parameters(analysis)], analysis.main
    if (table := analysis.table) is not None:
        share, of = float(analysis.percentages[0, analysis.specimen]), analysis.percentage_of
        same = table_working(table.tables["all"], table.name, share, of, analysis.age, analysis.basis)
        found.append(replace(same, expected=found[0].expected))
    capital, title = analysis.capital(main).capital, f"{main.name}: every valuation"
    found += capital_working(analysis.sample(main), analysis.level, capital, title, main.format)
    return workings_sheets(found, basis_facts(analysis.basis))


def _from_parameters(analysis: Analysis) -> Working:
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
    text = f"EXP({'+'.join([*(rows.cell(name) for name in ('alpha', 'gamma') if name in numbers), *terms])})"
    mu = [
        Formula(text, float(force)) if used else float(force)
        for force, used in zip(forces, modelled, strict=True)
    ]
    note = STEP_COLUMNS
    note += " Where the parameters are blank, mu is from the closing curve." * (not modelled.all())
    note += " Alpha is moved to meet the last observed rates." * (
        projection.assumptions.jump_off == "observed"
    )
    where = {"Age": ages.tolist(), "Year": (projection.year + years).tolist()}
    table, formula = rows.table("The annuity from the parameters", note, where | columns, mu)
    name, value = f"Annuity at {analysis.age:g}, from the parameters", analysis.result.annuity.central
    return Working(name, formula, value[analysis.specimen], Format.SIX_PLACES, facts, [table])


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
