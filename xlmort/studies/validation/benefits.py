"""Annuities, benefits and yield curves, against closed forms and SciPy's quadrature."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.integrate import quad
from scipy.special import exp1

from xlmort.lives import LifeModel
from xlmort.studies.validation import printed
from xlmort.studies.validation.figure import ARITHMETIC, QUADRATURE, Area, Comparison, Figure, optimiser
from xlmort.studies.validation.folder import Folder
from xlmort.valuation.basis import Basis, YieldCurve
from xlmort.valuation.equivalent import equivalent_percentages
from xlmort.valuation.improvement import Improved, Improvement
from xlmort.valuation.mortality import Mortality
from xlmort.valuation.portfolio import Portfolio
from xlmort.valuation.reserve import reserve
from xlmort.valuation.tables import LifeTable, StandardTable

_MALE, _FEMALE, _DELTA = 0.5, 0.35, np.log(1.04)
_CONSTANT = LifeModel.from_parameters(
    "constant", {"intercept": np.log(_MALE), "sex=female": np.log(_FEMALE / _MALE)}, max_age=150
)
_FREQUENCIES = {"yearly": 1, "half-yearly": 2, "quarterly": 4, "monthly": 12}


def _value(basis: Basis, mortality: Mortality = _CONSTANT, **life: object) -> float:
    return reserve(mortality, Portfolio(pd.DataFrame([{"age": 40.3, "sex": "male", **life}])), basis)


def _payments(_: Folder) -> Iterator[Figure]:
    ratio, level = np.exp(-_MALE - _DELTA), 1 / (_MALE + _DELTA)
    yield Figure("Continuous", level, _value(Basis(0.04)), QUADRATURE)
    yield Figure("Continuous, for 3 years", level * (1 - ratio**3), _value(Basis(0.04, term=3)), QUADRATURE)
    rising = 1 / (_MALE + _DELTA - np.log(1.02))
    yield Figure("Continuous, rising 2%", rising, _value(Basis(0.04, escalation=0.02)), QUADRATURE)
    for name, each in _FREQUENCIES.items():
        due = (1 - ratio) / (1 - ratio ** (1 / each)) / each / (1 - 1.02 * ratio)
        for when, value in (("advance", due), ("arrears", due * ratio ** (1 / each))):
            ours = _value(Basis(0.04, f"{name} in {when}", 0.02))
            yield Figure(f"{name.capitalize()} in {when}, rising 2%", value, ours, ARITHMETIC)


def _benefits(_: Folder) -> Iterator[Figure]:
    basis, decay = Basis(0.04), _MALE + _DELTA
    reversion = 1 / (_FEMALE + _DELTA) - 1 / (_FEMALE + decay)
    ours = _value(basis, spouse_fraction=0.5, proportion_married=0.8, age_difference=2.5)
    yield Figure("Half to a spouse, 80% married", 1 / decay + 0.4 * reversion, ours, QUADRATURE)
    guaranteed = -np.expm1(-4.5 * _DELTA) / _DELTA + np.exp(-4.5 * decay) / decay
    yield Figure("Guaranteed for 4.5 years", guaranteed, _value(basis, guarantee=4.5), QUADRATURE)
    yield Figure(
        "Deferred 2.7 years", np.exp(-2.7 * decay) / decay, _value(basis, pension_age=43), QUADRATURE
    )
    ours = _value(basis, pension_age=43, guarantee=4.5)
    yield Figure("Deferred, and then guaranteed", np.exp(-2.7 * decay) * guaranteed, ours, QUADRATURE)
    ours = _value(basis, escalation=0.04, pension=10)
    yield Figure("A pension of 10 with its own rise of 4%", 10 / _MALE, ours, QUADRATURE)


def _curves(_: Folder) -> Iterator[Figure]:
    flat = Basis(YieldCurve((1, 10, 30), (0.04, 0.04, 0.04)))
    yield Figure("A flat curve at 4%", 1 / (_MALE + _DELTA), _value(flat), QUADRATURE)
    stepped = Basis(YieldCurve((0.5, 10), (np.expm1(-0.01), np.expm1((-0.005 + 0.04 * 9.5) / 10))))
    early = _MALE - 0.01
    exact = -np.expm1(-early / 2) / early + np.exp(-early / 2) / (_MALE + 0.04)
    yield Figure("Forward force -1% for half a year, then 4%", exact, _value(stepped), QUADRATURE)
    spots = (0.01, 0.025, 0.03)
    exact = sum(np.exp(-_MALE * term) / (1 + spot) ** term for term, spot in enumerate(spots, 1))
    ours = _value(Basis(YieldCurve((1, 2, 3), spots), "yearly in arrears", term=3))
    yield Figure("Three payments, each at its own spot rate", exact, ours, ARITHMETIC)


def _laws(_: Folder) -> Iterator[Figure]:
    slope, table_6 = 0.122872, printed.table_6()
    scaled = np.exp(-12.972 + slope * 70) / slope
    ours = _value(Basis(), printed.TABLE_2, age=70)
    yield Figure("Gompertz life expectancy at 70", np.exp(scaled) * exp1(scaled) / slope, ours, QUADRATURE)

    def force(age: float) -> float:
        rising = np.exp(-14.7313 + 0.148372 * age + 0.479342 - 0.0463558 * 13)
        return float((np.exp(-5.41968) + rising) / (1 + rising))

    def annuity(age: float) -> float:
        return float(quad(lambda t: np.exp(-quad(force, age, age + t)[0]) / 1.01**t, 0, 120 - age)[0])

    for age in (55, 70.4, 95):
        ours = _value(Basis(0.01), table_6, age=age, size="1")
        yield Figure(f"Makeham-Perks annuity at {age}, at 1%", annuity(age), ours, QUADRATURE)


def _tables(_: Folder) -> Iterator[Figure]:
    table, arrears = LifeTable.from_q(98, [0.2, 0.5, 1]), Basis(0, "yearly in arrears")
    yield Figure(
        "q of 0.2, 0.5 and 1, in arrears", 0.8 + 0.8 * 0.5, _value(arrears, table, age=98), ARITHMETIC
    )
    falls = Improvement.from_rates(0, 2001, np.array([[0.1]]), 2003.0, base_year=2000)
    first, second = 1 - 0.2 * 0.9**3, 1 - 0.5 * 0.9**4
    ours = _value(arrears, Improved(table, {"all": falls}), age=98)
    yield Figure("The same, 3 years into falls of 10% a year", first + first * second, ours, ARITHMETIC)
    flat = StandardTable("Flat", {"all": LifeTable(0, np.full((150, 1), 0.625))})
    life, basis = Portfolio(pd.DataFrame({"age": [40.3]})), Basis(0.04, "yearly in advance")
    for of, exact in (("mu", _MALE / 0.625), ("q", np.expm1(-_MALE) / np.expm1(-0.625))):
        found = equivalent_percentages(flat, life, basis, _value(basis), of)
        yield Figure(f"Equivalent multiple of a flat table's {of}", exact, found, optimiser(relative=1e-9))


_FORCES = f"under constant forces of {_MALE} for the man and {_FEMALE} for his wife, at 4%."
AREA = Area(
    "Benefits",
    "Annuities, benefits and yield curves",
    (
        Comparison(
            "Timing of payments",
            f"Closed forms under a constant force of {_MALE}, at 4%: 1 / (mu + delta), and geometric series.",
            _payments,
        ),
        Comparison("Benefits", f"Closed forms: sums of exponential integrals, {_FORCES}", _benefits),
        Comparison("Yield curves", f"Closed forms under a constant force of {_MALE}.", _curves),
        Comparison(
            "Laws of mortality",
            f"The models of {printed.RICHARDS}, Tables 2 and 6. Gompertz has a closed form in the "
            "exponential integral. Makeham-Perks is SciPy's quad, twice over, of the printed force, with "
            "the time trend held at 2013 as in 7.2.",
            _laws,
        ),
        Comparison("Standard tables", "Short sums, and the ratio of two constant rates.", _tables),
    ),
)
