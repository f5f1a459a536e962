"""Deaths and central exposures by age and calendar year."""

from dataclasses import dataclass

from xlmort.numerics.arrays import Floats, Ints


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
