"""The figures of Richards (2016)."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from xlmort.errors import InputError, collect_warnings
from xlmort.inputs.settings import Settings
from xlmort.lives import LifeModel, fit_lives
from xlmort.numerics.quantiles import Z_95
from xlmort.studies import capital
from xlmort.studies.runner import run_study
from xlmort.studies.validation import printed
from xlmort.studies.validation.figure import EXACT, Area, Comparison, Figure, Tolerance, monte_carlo, rounding
from xlmort.studies.validation.folder import Folder
from xlmort.studies.validation.printed import RICHARDS
from xlmort.valuation.basis import Basis
from xlmort.valuation.misestimation import misestimation
from xlmort.valuation.portfolio import Portfolio

_DRAWS = 400_000
_CONVERGED = (4.82, 5.00, 5.18, 5.38, 5.60)


def _constant_hazard(_: Folder) -> Iterator[Figure]:
    lives = pd.DataFrame({"entry_age": 60.0, "exit_age": 60 + 16_586.3 / 6439, "dead": np.arange(6439) < 122})
    fit = fit_lives(lives, "constant")
    yield Figure("Log of the hazard", -4.9123, fit.model.estimate, rounding(4))
    yield Figure("Its standard error", 0.09054, fit.std_errors, rounding(5))


def _temporary_annuity(_: Folder) -> Iterator[Figure]:
    model = LifeModel.from_parameters("constant", {"intercept": -4.9123}, [[0.09054**2]])
    found = misestimation(model, Portfolio(pd.DataFrame({"age": [60]})), Basis(term=5), draws=_DRAWS)
    risk = found.capital()
    yield Figure("Annuity", 4.9092, found.best_estimate, rounding(4))
    yield Figure("Annuity at 99.5%", 4.9279, risk.quantile, monte_carlo(risk.std_error * risk.mean, 4))
    over_best = 100 * (risk.quantile / found.best_estimate - 1)
    yield Figure("Capital, % of the best estimate", 0.38, over_best, monte_carlo(100 * risk.std_error, 2))


def _table_3(_: Folder) -> Iterator[Figure]:
    ages = list(printed.TABLE_3)
    portfolio = Portfolio(pd.DataFrame({"age": ages, "life": ages}))
    found = misestimation(printed.TABLE_2, portfolio, Basis(0.01), draws=_DRAWS, by="life")
    risks = [replace(found, reserves=column[:, None]).capital() for column in found.reserves.T]
    for age, converged, risk in zip(ages, _CONVERGED, risks, strict=True):
        tolerance = monte_carlo(100 * risk.std_error, 2)
        yield Figure(f"Capital at {age}, %: converged", converged, 100 * risk.capital, tolerance)
    for (age, (low, high)), risk in zip(printed.TABLE_3.items(), risks, strict=True):
        tolerance = monte_carlo(np.hypot((high - low) / 2 / Z_95, 100 * risk.std_error))
        name = f"Capital at {age}, %: printed {low:.2f}-{high:.2f}"
        yield Figure(name, (low + high) / 2, 100 * risk.capital, tolerance)


def _table_9(_: Folder) -> Iterator[Figure]:
    with collect_warnings() as warnings:
        repaired = printed.table_6().covariance
    assert repaired is not None
    reported = [float(number) for number in re.findall(r"-\d\.\d+", " ".join(warnings))[:1]]
    yield Figure("Least eigenvalue, as the warning gives it", -0.0011, reported, rounding(4))
    yield Figure("The repair is positive definite", True, np.linalg.eigvalsh(repaired)[0] > 0, EXACT)
    mistyped = np.array(printed.TABLE_9)
    mistyped[0, 2] = mistyped[2, 0] = 94
    yield Figure("94 typed for -94 is refused", True, _is_refused(mistyped), EXACT)


def _is_refused(correlations: object) -> bool:
    try:
        printed.table_6(correlations)
    except InputError:
        return True
    return False


def _table_5(_: Folder) -> Iterator[Figure]:
    inputs, settings = capital.STUDY.example()
    brief = {**settings, "suitability_samples": 50, "sensitivity_rates": "0.01", "at_ages": "70"}
    outcome = run_study(capital.STUDY, inputs, Settings(brief))
    found = next(fact.value for fact in outcome.report.headlines if fact.key == "capital")
    assert isinstance(found, float)
    near = Tolerance("Judgement: a tenth, as the lives differ", relative=0.1)
    yield Figure("Capital, %: printed 4.40-4.68", 4.54, 100 * found, near)
    yield Figure("The study's own checks that fail", 0, len(outcome.failed_checks), EXACT)


AREA = Area(
    "Mis-estimation",
    "Mis-estimation capital",
    (
        Comparison(
            "A constant hazard",
            f"{RICHARDS}, 3.4: 122 deaths in 16,586.3 years of exposure.",
            _constant_hazard,
        ),
        Comparison(
            "A five-year temporary annuity",
            f"{RICHARDS}, 4.4. The paper stresses the parameter. We take {_DRAWS:,} draws.",
            _temporary_annuity,
        ),
        Comparison(
            "Capital for a single life",
            f"{RICHARDS}, Tables 2 and 3 and 6.7: Gompertz with the printed covariance, a continuous annuity "
            f"at 1%, and {_DRAWS:,} draws. The converged figures are not printed: they were recomputed from "
            "the paper's parameters without xlmort. The printed intervals rest on 10,000 draws, so we "
            "compare with their middles and allow for their error too.",
            _table_3,
        ),
        Comparison(
            "A rounded correlation matrix",
            f"{RICHARDS}, Table 9, typed in as printed. The eigenvalue was recomputed without xlmort.",
            _table_9,
        ),
        Comparison(
            "The whole capital study, on a simulated scheme",
            f"{RICHARDS}, Table 5. Its scheme is private, and ours is simulated from its Tables 6 and 11. "
            "This shows that the figure is of the right size, and does not reproduce it.",
            _table_5,
        ),
    ),
)
