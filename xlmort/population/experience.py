"""Deaths and central exposures by age and calendar year."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xlmort.errors import InputError
from xlmort.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Experience:
    """Grids are ages by years, both consecutive, and hold no NaN.

    An empty cell has no deaths, no exposure and weight 0.
    """

    ages: Ints
    years: Ints
    deaths: Floats
    exposure: Floats
    weights: Floats
    rates_only: bool = False
    """The source gave only rates. They stand in `deaths`, over an exposure of 1."""

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> "Experience":
        """From columns year, age, deaths, exposure and perhaps weight. Absent or NaN cells are empty."""
        names = ["age", "year", "deaths", "exposure", "weight"]
        if frame.empty or not set(names[:-1]) <= set(frame.columns):
            raise InputError("The frame needs some rows, and the columns year, age, deaths and exposure.")
        try:
            cells = frame.assign(weight=frame.get("weight", 1.0))[names].astype(float)
        except (TypeError, ValueError) as error:
            raise InputError(f"The frame's columns must hold numbers: {error}.") from None
        values = cells.to_numpy()
        places, figures = values[:, :2], values[:, 2:]
        if (
            not (np.abs(places) < 10_000).all()
            or (places % 1).any()
            or ((figures < 0) | np.isinf(figures)).any()
        ):
            raise InputError(
                "Ages and years must be whole numbers, and the other columns finite and not negative."
            )
        if (repeats := cells.duplicated(names[:2]).to_numpy()).any():
            age, year = places[repeats][0]
            raise InputError(
                f"Age {age:g} in {year:g} appears more than once. Choose one sex, or add the rows up."
            )
        if (unexposed := (figures[:, 0] > 0) & ~(figures[:, 1] > 0)).any():
            age, year = places[unexposed][0]
            raise InputError(
                f"Age {age:g} in {year:g} has deaths but no exposure. Give one, or drop the row."
            )
        ages, years = (np.arange(int(column.min()), int(column.max()) + 1) for column in places.T)
        full = ~np.isnan(figures).any(axis=1) & (figures[:, 1] > 0)
        rows, columns = (places[full] - [ages[0], years[0]]).astype(np.intp).T
        grids = np.zeros((3, len(ages), len(years)))
        grids[:, rows, columns] = figures[full].T
        return cls(ages, years, grids[0], grids[1], grids[2])

    @property
    def used(self) -> Bools:
        """The cells that have both exposure and weight."""
        return (self.weights > 0) & (self.exposure > 0)

    @property
    def crude_rates(self) -> Floats:
        """Deaths over exposure, and NaN in a cell that is not used."""
        return np.where(self.used, self.deaths / np.where(self.used, self.exposure, 1.0), np.nan)

    def within(
        self, ages: tuple[int, int] | None = None, years: tuple[int, int] | None = None
    ) -> "Experience":
        """Only these ages and years, both ends included."""
        rows, columns = _between(self.ages, ages), _between(self.years, years)
        deaths, exposure, weights = (
            g[np.ix_(rows, columns)] for g in (self.deaths, self.exposure, self.weights)
        )
        return Experience(self.ages[rows], self.years[columns], deaths, exposure, weights, self.rates_only)

    def clipped(self, cohorts: int) -> "Experience":
        """With no weight on this many of the oldest cohorts, and of the youngest."""
        births = self.years - self.ages[:, None]
        kept = (births >= births.min() + cohorts) & (births <= births.max() - cohorts)
        return replace(self, weights=self.weights * kept)


def _between(values: Ints, span: tuple[int, int] | None) -> Bools:
    return np.full(len(values), True) if span is None else (values >= span[0]) & (values <= span[1])
