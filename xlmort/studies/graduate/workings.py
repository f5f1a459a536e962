"""The graduation, worked again from its parameters in plain Excel formulas."""

import numpy as np
import pandas as pd

from xlmort.graduation import Graduation, Law
from xlmort.reports.report import Check, Fact, Format, Formula, Sheet, Table
from xlmort.studies.capital.analysis import Risk
from xlmort.studies.capital.workings import risk_workings
from xlmort.studies.workings import Working, formulas, workings_sheets
from xlmort.studies.workings.stepwise import basis_facts
from xlmort.valuation.annuity import annuity
from xlmort.valuation.basis import Basis
from xlmort.valuation.schedule import schedule

_CHEBYSHEV = ("(2*u^2-1)", "(4*u^3-3*u)", "(8*u^4-8*u^2+1)", "(16*u^5-20*u^3+5*u)")
_NODES = {"early": 0.5 - 0.15**0.5, "middle": 0.5, "late": 0.5 + 0.15**0.5}


def workings(fit: Graduation, age: float, basis: Basis, risk: Risk | None) -> tuple[list[Sheet], Check]:
    found = [_deviance(fit), *_annuity(fit, age, basis)]
    if risk is None:
        return workings_sheets(found)
    return workings_sheets([*found, *risk_workings(risk, age)], basis_facts(basis))


def _deviance(fit: Graduation) -> Working:
    law, deaths, expected = fit.model.law, "{w_rates.Deaths@}", "{w_rates.Expected@}"
    named = zip(law.parameter_names, fit.model.estimate, strict=True)
    facts = [
        *(Fact(name, value, Format.SIX_PLACES, f"w_{name}") for name, value in named),
        Fact("Age centre", law.centre, key="w_centre"),
        Fact("Age scale", law.scale, key="w_scale"),
        Fact("Age offset", fit.age_offset, key="w_offset"),
    ]
    deviance = f"2*(IF({deaths}>0,{deaths}*LN({deaths}/{expected}),0)-{deaths}+{expected})"
    frame = pd.DataFrame({
        "Age": fit.ages,
        "Deaths": fit.deaths,
        "Exposure": fit.exposure,
        "mu": formulas(_force(law, "{w_rates.Age@}+{w_offset}"), fit.rates),
        "Expected": formulas("{w_rates.Exposure@}*{w_rates.mu@}", fit.expected),
        "Deviance": formulas(deviance, fit.residuals**2),
    })  # fmt: skip
    formats = {"Age": Format.GENERAL, "mu": Format.SIX_PLACES}
    table = Table("The fitted rates", frame, formats, Format.TWO_PLACES, note=law.formula, key="w_rates")
    total = Formula("SUM({w_rates.Deviance})", fit.deviance)
    return Working("Deviance, from the parameters", total, fit.deviance, Format.FOUR_PLACES, facts, [table])


def _annuity(fit: Graduation, age: float, basis: Basis) -> list[Working]:
    model, survival = fit.model, fit.model.survival({})
    paid = schedule(survival, np.array([[age]]), basis)
    times, amounts = paid.times[0, paid.amounts[0] > 0], paid.amounts[0, paid.amounts[0] > 0]
    if not len(times):
        return []
    starts, ends = age + np.append(0, times[:-1]), age + times
    forces = {name: model.force(starts + node * (ends - starts)) for name, node in _NODES.items()}
    hazards = (ends - starts) * (5 * forces["early"] + 8 * forces["middle"] + 5 * forces["late"]) / 18
    alive, values = np.exp(-np.cumsum(hazards)), amounts * np.exp(basis.log_value(times))
    start, width = "{w_steps.From age@}", "({w_steps.To age@}-{w_steps.From age@})"
    columns: dict[str, object] = {"From age": starts, "To age": ends, "Discounted payment": values}
    for name, node in _NODES.items():
        columns[f"mu {name}"] = formulas(_force(model.law, f"{start}+{node:.15g}*{width}"), forces[name])
    rule = "(5*{w_steps.mu early@}+8*{w_steps.mu middle@}+5*{w_steps.mu late@})/18"
    columns["Hazard"] = formulas(f"{width}*{rule}", hazards)
    columns["Survival"] = formulas("EXP(-SUM({w_steps.Hazard#0}:{w_steps.Hazard@}))", alive)
    note = "Each row ends with a payment. Its hazard is the integral of mu, by Gauss's rule of three points."
    note += " The payments stand for continuous ones, also by Gauss's rule." * (not basis.frequency)
    frame = pd.DataFrame(columns)
    table = Table("The annuity from the parameters", frame, {}, Format.SIX_PLACES, note=note, key="w_steps")
    total = Formula("SUMPRODUCT({w_steps.Discounted payment},{w_steps.Survival})", float(values @ alive))
    name, value = f"Annuity at {age:g}, from the parameters", float(annuity(survival, age, basis))
    return [Working(name, total, value, Format.SIX_PLACES, items=[table])]


def _force(law: Law, age: str) -> str:
    higher = _CHEBYSHEV if law.polynomials == "chebyshev" else tuple(f"u^{k}" for k in range(2, 6))
    u = f"(({age}-{{w_centre}})/{{w_scale}})"
    terms = ["", *(f"*{term.replace('u', u)}" for term in ("u", *higher))]
    parts = [f"{{w_alpha{k}}}{terms[k]}" for k in range(law.r)]
    if law.s:
        parts.append("EXP(" + "+".join(f"{{w_beta{k}}}{terms[k]}" for k in range(law.s)) + ")")
    return "+".join(parts)
