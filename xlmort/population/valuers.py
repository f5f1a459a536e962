"""What is valued under each scenario: specimen lives, a portfolio, or anything that takes a table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from xlmort.errors import InputError, warn
from xlmort.numerics.arrays import Floats, Ints
from xlmort.population.projection import Projection
from xlmort.population.scenarios import Points, Scenarios
from xlmort.valuation.basis import Basis
from xlmort.valuation.portfolio import Portfolio
from xlmort.valuation.reserve import collapse_ages, discounted
from xlmort.valuation.streams import streams_of
from xlmort.valuation.yearly import Steps, annuity_payments, expectancy_payments

_HIGHEST_LOG_RATIO = 50.0


class Valuer(Protocol):
    """It must be picklable to run on a cluster."""

    @property
    def horizon(self) -> int:
        """The years of rates that it needs, from the first year valued."""

    def __call__(self, scenarios: Scenarios) -> Floats:
        """(scenarios, outputs)."""


@dataclass(frozen=True)
class TableValuer:
    """Any function from closed forces, (scenarios, ages, years), to values, (scenarios, outputs)."""

    value: Callable[[Floats], Floats]
    horizon: int

    def __call__(self, scenarios: Scenarios) -> Floats:
        return self.value(scenarios.forces())


@dataclass(frozen=True)
class Together:
    """The outputs of several valuers, side by side."""

    valuers: tuple[Valuer, ...]

    @property
    def horizon(self) -> int:
        return max(valuer.horizon for valuer in self.valuers)

    def __call__(self, scenarios: Scenarios) -> Floats:
        return np.hstack([valuer(scenarios) for valuer in self.valuers])


class PointValuer:
    """A valuer that needs the forces at only some points of the table."""

    points: Points
    steps: Steps

    @property
    def horizon(self) -> int:
        return self.points.horizon

    def __call__(self, scenarios: Scenarios) -> Floats:
        return self.from_forces(scenarios.at(self.points)).T

    def from_forces(self, forces: Floats) -> Floats:
        """(outputs, scenarios), from forces that are (points, scenarios)."""
        raise NotImplementedError

    def _follow(self, projection: Projection, ages: Floats, edges: list[Floats], later: int = 0) -> None:
        """Find the age and the year of each life in each of its steps."""
        middles = [(times[1:] + times[:-1]) / 2 for times in edges]
        reached = np.concatenate([age + times for age, times in zip(ages, middles, strict=True)])
        years = np.concatenate(middles).astype(np.intp) * (projection.assumptions.life_table == "cohort")
        self.points, self.steps = (
            Points(reached.astype(np.intp), years + later, projection.span),
            Steps.between(edges),
        )


class Annuities(PointValuer):
    """The annuity at each exact age on 1 January of the first year valued, and then the life expectancies."""

    def __init__(self, projection: Projection, ages: ArrayLike, basis: Basis, later: int = 0) -> None:
        """With `later`, the lives reach those ages that many years on."""
        self.ages: Floats = np.asarray(ages, dtype=float).ravel()
        first, end = projection.span.first, projection.span.end
        if not len(self.ages) or not ((self.ages >= 0) & (self.ages < end)).all():
            raise InputError(f"Ages to value must be from 0 to below {end}, where the rates end.")
        if (self.ages < first).any():
            warn(f"Ages below {first}, the youngest fitted, are valued on the rates of age {first}.")
        self._follow(projection, self.ages, [_edges(float(age), end) for age in self.ages], later)
        self._annuities = annuity_payments(self.steps, basis)
        self._expectancies = expectancy_payments(self.steps, projection.assumptions.expectancy)

    def from_forces(self, forces: Floats) -> Floats:
        survival = self.steps.log_survival(forces)
        return np.vstack([paid.values(forces, survival) for paid in (self._annuities, self._expectancies)])


def _edges(age: float, end: int) -> Floats:
    """The force changes on each 1 January and each birthday."""
    new_years, birthdays = np.arange(end - age), np.arange(int(age) + 1, end + 1) - age
    return np.union1d(new_years, birthdays)


class Reserve(PointValuer):
    """The reserve for the members' own pensions, with any deferral, guarantee and escalation.

    Each payment's expected present value is found once, exactly, on the central projection. A scenario
    multiplies it by the ratio of its survival probability to the central one. That ratio is interpolated
    between whole ages and durations, exactly to first order, so the cost does not grow with the lives.
    """

    def __init__(self, projection: Projection, portfolio: Portfolio, basis: Basis) -> None:
        portfolio = members_only(portfolio)
        values = _values_by_age_and_duration(projection, portfolio, basis)
        ages = np.flatnonzero(values.any(axis=1))
        if not len(ages):
            raise InputError("No pension falls due before the rates end, so there is nothing to value.")
        counts = [np.flatnonzero(values[age])[-1] + 1 for age in ages]
        self._follow(projection, ages.astype(float), [np.arange(count + 1.0) for count in counts])
        self._values = np.concatenate([values[age, :n] for age, n in zip(ages, counts, strict=True)])[None]
        self._central = self.steps.log_survival(projection.forecast(self.horizon).central().at(self.points))

    def from_forces(self, forces: Floats) -> Floats:
        ratios = self.steps.log_survival(forces)
        ratios -= self._central
        reserves: Floats = self._values @ np.exp(
            np.minimum(ratios, _HIGHEST_LOG_RATIO, out=ratios), out=ratios
        )
        return reserves


def members_only(portfolio: Portfolio) -> Portfolio:
    if not portfolio.spouses_pensions.any():
        return portfolio
    warn(
        "Spouses' pensions are left out of the portfolio's value, because the model is of one population. "
        "The capital study values them."
    )
    return Portfolio(portfolio.frame.drop(columns="spouse_fraction"))


def _values_by_age_and_duration(projection: Projection, portfolio: Portfolio, basis: Basis) -> Floats:
    """The central reserve, shared among the whole ages and durations either side of each payment."""
    table, size = projection.life_table(), projection.span.end + 2
    portfolio.warn_outside(table, "the projected table")
    totals = np.zeros(size * size)
    for part in discounted(collapse_ages(streams_of(portfolio, table, basis), table, basis), table, basis):
        ages = part.streams.ages[:, None]
        values = part.values * np.exp(-table.integrated_hazard(ages, part.alive_at))
        for age, duration, share in _corners(ages, np.minimum(part.alive_at, size - 2)):
            totals += np.bincount((age * size + duration).ravel(), (values * share).ravel(), len(totals))
    return totals.reshape(size, size)


def _corners(ages: Floats, times: Floats) -> list[tuple[Ints, Ints, Floats]]:
    """Whole ages and durations whose hazards, in these shares, add up to that of `ages` over `times`."""
    age, duration = ages.astype(np.intp), times.astype(np.intp)
    older, part_year = ages - age, times - duration
    before_birthday = np.minimum(part_year, 1 - older)
    after_birthday = part_year - before_birthday
    return [
        (age, duration, 1 - older - before_birthday),
        (age, duration + 1, before_birthday),
        (age + 1, duration, older - after_birthday),
        (age + 1, duration + 1, after_birthday),
    ]
