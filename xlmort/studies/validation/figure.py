"""A reference figure, ours, and how far apart they may be."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xlmort.numerics.arrays import Floats
from xlmort.studies.validation.folder import Folder

STANDARD_ERRORS = 4
"""A correct simulation strays further about once in 16,000 figures."""


@dataclass(frozen=True)
class Tolerance:
    reason: str
    absolute: ArrayLike = 0.0
    relative: float = 0.0
    """A fraction of the reference, which is added to `absolute`."""


EXACT = Tolerance("None: the two must agree exactly")


def rounding(places: int) -> Tolerance:
    return Tolerance(f"Printed rounding, to {places} decimal places", 0.5 * 10.0**-places)


def monte_carlo(std_error: ArrayLike, places: int | None = None) -> Tolerance:
    """With `places`, the reference is also rounded."""
    reach = STANDARD_ERRORS * np.asarray(std_error)
    if places is None:
        return Tolerance(f"Monte Carlo error: {STANDARD_ERRORS} standard errors", reach)
    return Tolerance(f"Monte Carlo error: {STANDARD_ERRORS} s.e., and rounding", reach + 0.5 * 10.0**-places)


def optimiser(*, absolute: float = 0.0, relative: float = 0.0) -> Tolerance:
    return Tolerance("Optimiser: where each search stops", absolute, relative)


ARITHMETIC = Tolerance("Rounding in floating-point arithmetic", relative=1e-10)
QUADRATURE = Tolerance("The error of numerical integration", relative=1e-8)


@dataclass(frozen=True, eq=False)
class Figure:
    """One number, or a list of them of which every one must be within the tolerance."""

    name: str
    reference: ArrayLike
    ours: ArrayLike
    tolerance: Tolerance
    labels: Sequence[object] = ()
    """Of a list's values, such as their ages. By default they are numbered."""

    def __post_init__(self) -> None:
        counts = np.size(self.reference), np.size(self.ours)
        if counts[0] != counts[1] or not counts[0] or len(self.labels) not in (0, counts[0]):
            raise ValueError(f"{self.name} has {counts[0]} reference values, and we have {counts[1]}")

    @property
    def references(self) -> Floats:
        return np.asarray(self.reference, dtype=float).ravel()

    @property
    def values(self) -> Floats:
        return np.asarray(self.ours, dtype=float).ravel()

    @property
    def differences(self) -> Floats:
        return self.values - self.references

    @property
    def limits(self) -> Floats:
        absolute = np.asarray(self.tolerance.absolute, dtype=float).ravel()
        limits: Floats = absolute + self.tolerance.relative * np.abs(self.references)
        return limits

    @property
    def excesses(self) -> Floats:
        """Each difference over its limit, which passes up to 1. Infinite where either is not a number."""
        with np.errstate(all="ignore"):
            shares = np.where(self.differences == 0, 0.0, np.abs(self.differences) / self.limits)
        return np.where(np.isfinite(shares) & np.isfinite(self.limits), shares, np.inf)

    @property
    def passed(self) -> bool:
        return bool((self.excesses <= 1).all())


@dataclass(frozen=True)
class Comparison:
    """Figures that share a source and a calculation."""

    title: str
    source: str
    figures: Callable[[Folder], Iterable[Figure]]
    needs: tuple[str, ...] = ()
    """Files of the data folder, without which it is not run."""
    covers: str = ""
    """Its figures in a phrase, to stand in their place when it is not run."""


@dataclass(frozen=True)
class Area:
    name: str
    """Of its sheet."""
    title: str
    comparisons: Sequence[Comparison]
