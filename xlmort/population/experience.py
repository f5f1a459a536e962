"""Deaths and central exposures by age and calendar year."""

from dataclasses import dataclass, replace

import numpy as np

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
