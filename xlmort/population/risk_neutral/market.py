"""A market's table of mortality: a grid with gaps, or one generation's table with age shifts."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from xlmort.errors import InputError
from xlmort.numerics.arrays import Floats, Ints
from xlmort.valuation.closing import kannisto
from xlmort.valuation.tables import LifeTable

_CLOSED_FROM = 85
"""A generation's rates must reach this age before a curve may stand in for the rest."""


@dataclass(frozen=True)
class AgeShift:
    """Those born from `first` to `last` take the reference generation's rates at their age plus `years`."""

    first: float
    last: float
    years: float


IPS55_MALE_SHIFTS = (
    AgeShift(1908, 1925, 3),
    AgeShift(1926, 1938, 2),
    AgeShift(1939, 1947, 1),
    AgeShift(1948, 1960, 0),
    AgeShift(1961, 1970, -1),
    AgeShift(1971, np.inf, -2),
)
"""Biffis and Denuit (2005), section 5.2.1."""


@dataclass(frozen=True, eq=False)
class GridTable:
    ages: Ints
    years: Ints
    values: Floats
    """Forces of mortality, ages by years, NaN in the gaps."""

    def forces(self, ages: Ints, years: Ints) -> Floats:
        """At ages and years that broadcast together. NaN where the table has no rate."""
        rows = np.minimum(np.searchsorted(self.ages, ages), len(self.ages) - 1)
        columns = np.minimum(np.searchsorted(self.years, years), len(self.years) - 1)
        held = (self.ages[rows] == ages) & (self.years[columns] == years)
        return np.where(held, self.values[rows, columns], np.nan)

    def generation(self, age: int, year: int, max_age: int) -> LifeTable | None:
        """The rates that a life meets from `year`, if it has them. Later years take the last year's."""
        ahead = np.arange(max_age - age)
        return _closed(self.forces(age + ahead, np.minimum(year + ahead, self.years[-1])), age)


@dataclass(frozen=True, eq=False)
class ShiftedTable:
    """The year of birth is taken as the calendar year less the age."""

    reference: LifeTable
    shifts: tuple[AgeShift, ...]

    def __post_init__(self) -> None:
        ordered = sorted(self.shifts, key=lambda shift: shift.first)
        for earlier, later in pairwise(ordered):
            if later.first <= earlier.last:
                raise InputError(
                    f"The age shifts give two shifts for those born in {later.first:g}. Keep one."
                )

    def forces(self, ages: Ints, years: Ints) -> Floats:
        """At ages and years that broadcast together. NaN for a generation or an age that the table lacks."""
        shifted = np.full(np.broadcast(ages, years).shape, np.nan)
        for shift in self.shifts:
            born = (years - ages >= shift.first) & (years - ages <= shift.last)
            shifted = np.where(born, ages + shift.years, shifted)
        held = (shifted >= self.reference.first_age) & (shifted + 1 <= self.reference.max_age)
        shifted[held] = self.reference.integrated_hazard(shifted[held][:, None], np.ones((1, 1)))[:, 0]
        return np.where(held, shifted, np.nan)

    def generation(self, age: int, year: int, max_age: int) -> LifeTable | None:
        """The rates that a life meets from `year`, if the table has them."""
        ahead = np.arange(max_age - age)
        return _closed(self.forces(age + ahead, year + ahead), age)


MarketTable = GridTable | ShiftedTable


def _closed(forces: Floats, age: int) -> LifeTable | None:
    """A generation's forces from `age`, with Kannisto's curve from the first that is missing."""
    known, max_age = int(np.isfinite(forces).cumprod().sum()), age + len(forces)
    if not known or age + known < min(_CLOSED_FROM, max_age):
        return None
    return LifeTable(age, kannisto(forces[:known], age, max_age)[:, None])
