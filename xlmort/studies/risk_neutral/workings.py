"""Key figures of the risk-neutral report, worked again in plain Excel formulas."""

from dataclasses import replace

import numpy as np
import pandas as pd

from xlmort.population.risk_neutral.values import survival_probability
from xlmort.reports.report import Fact, Facts, Format, Formula, Item, Sheet, Table, Text
from xlmort.studies.risk_neutral.results import Results
from xlmort.valuation.annuity import annuity

_METHOD = "Plain formulas, whose stored values come from the engine."
_MEASURES = {"real-world": "Real-world", "drift-only": "Drift-only", "risk-neutral": "Risk-neutral"}


def workings_sheet(results: Results) -> Sheet:
    note = Text("Every calculated cell here is an ordinary formula, and needs no add-in.", "note")
    return Sheet("Workings", "Workings", [note, _eta(results), *_annuity(results)])


def _eta(results: Results) -> Facts:
    """For the first index, which the Cholesky factor leaves free of the others."""
    model, chosen, six = results.model, results.calibrations.chosen, Format.SIX_PLACES
    real = model.real_world.diffusion
    variance = (chosen.implied if chosen.volatility == "table" else real).covariance[0, 0]
    eta = "{w_drift}/SQRT({w_variance})-{w_implied_drift}/SQRT({w_implied_variance})"
    drift = Formula("{w_drift}-{w_eta}*SQRT({w_variance})", model.under().diffusion.drift[0])
    facts = [
        Fact("Population's drift", real.drift[0], six, "w_drift"),
        Fact("Population's variance", real.covariance[0, 0], six, "w_variance"),
        Fact("Implied drift", chosen.implied.drift[0], six, "w_implied_drift"),
        Fact("Variance under the table", variance, six, "w_implied_variance"),
        Fact("eta", Formula(eta, model.eta[0]), six, "w_eta"),
        Fact("Risk-neutral drift", drift, six),
    ]
    if len(model.eta) == 1:
        ratio = np.sqrt(variance / real.covariance[0, 0]) - 1
        facts.append(
            Fact("b(x) over beta(x)", Formula("SQRT({w_implied_variance}/{w_variance})-1", ratio), six)
        )
    return Facts("The market price of risk", facts, _METHOD)


def _annuity(results: Results) -> list[Item]:
    age = results.ages[0]
    basis = replace(results.basis, payments="yearly in arrears", escalation=0.0, term=None)
    times = np.arange(1.0, int(results.measures["real-world"].table.max_age - age) + 1)
    if not len(times):
        return []
    columns: dict[str, object] = {"Year": times, "Discount factor": np.exp(basis.log_discount(times))}
    facts, values = [], {}
    for number, (measure, name) in enumerate(_MEASURES.items()):
        table = results.measures[measure].table
        alive = survival_probability(table, np.array([age]), times)[0]
        columns[f"{name} force"] = np.diff(
            table.integrated_hazard(np.array([[age]]), times[None])[0], prepend=0
        )
        survival = f"EXP(-SUM({{w_years.{name} force#0}}:{{w_years.{name} force@}}))"
        columns[f"{name} survival"] = [Formula(survival, probability) for probability in alive]
        values[measure] = float(annuity(table, age, basis))
        total = Formula(
            f"SUMPRODUCT({{w_years.Discount factor}},{{w_years.{name} survival}})", values[measure]
        )
        facts.append(Fact(f"{name} value", total, Format.SIX_PLACES, f"w_value{number}"))
    real, drift, neutral = values.values()
    facts += [
        Fact("Margin", Formula("{w_value2}-{w_value0}", neutral - real), Format.SIX_PLACES),
        Fact("From the change of drift", Formula("{w_value1}-{w_value0}", drift - real), Format.SIX_PLACES),
        Fact(
            "From the change of intensity",
            Formula("{w_value2}-{w_value1}", neutral - drift),
            Format.SIX_PLACES,
        ),
    ]
    note = "A year's force is -log of the ratio of successive expected survival probabilities."
    return [
        Facts(f"A level annuity at {age:g}, paid yearly in arrears", facts, _METHOD),
        Table(
            "Year by year",
            pd.DataFrame(columns),
            {"Year": Format.WHOLE},
            Format.SIX_PLACES,
            _METHOD,
            note,
            "w_years",
        ),
    ]
