"""Deviance residuals of death counts, and their exact inverse (Renshaw and Haberman 2007, 2 and 8).

`heterogeneity` is the negative binomial's lambda, for a variance of mean + lambda mean^2. Zero, the
default, is the Poisson law. Arguments broadcast against each other.
"""

import numpy as np
from numpy.typing import ArrayLike

from xlmort.numerics.arrays import Floats

_TINY = 1e-200
_LAST_STEP = 1e-6
"""Newton's method squares the error, so a relative step this small leaves about 1e-12."""
_MOST_STEPS = 100


def unit_deviance(deaths: ArrayLike, expected: ArrayLike, heterogeneity: ArrayLike = 0.0) -> Floats:
    """Each cell's deviance, 2 (d log(d / m) - (d - m)) under Poisson. An empty cell gives 0."""
    actual, mean, lam = (np.asarray(a, dtype=float) for a in (deaths, expected, heterogeneity))
    half, _ = _half_deviance(np.maximum(actual, _TINY), np.maximum(mean, _TINY), lam if lam.any() else None)
    return 2 * half


def deviance_residuals(deaths: ArrayLike, expected: ArrayLike, heterogeneity: ArrayLike = 0.0) -> Floats:
    """sign(d - m) sqrt(unit deviance): equation 1."""
    excess = np.subtract(deaths, expected, dtype=float)
    residuals: Floats = np.copysign(np.sqrt(unit_deviance(deaths, expected, heterogeneity)), excess)
    return residuals


def deaths_from_residuals(
    residuals: ArrayLike, expected: ArrayLike, heterogeneity: ArrayLike = 0.0
) -> Floats:
    """The deaths that have these deviance residuals: the root of equation 2, or of 15.

    A residual at or below that of no deaths, -sqrt(2 m) under Poisson, gives no deaths. So does any
    residual in a cell that expects none.
    """
    target, mean, lam = (np.asarray(a, dtype=float) for a in (residuals, expected, heterogeneity))
    some = (target > deviance_residuals(0.0, mean, lam)) & (mean > 0)
    target, mean = np.atleast_1d(target * some), np.where(mean > 0, mean, 1.0)
    series = mean + target * (np.sqrt(mean * (1 + lam * mean)) + target * ((1 + 2 * lam * mean) / 6))
    deaths = _solve(np.maximum(series, mean / 100), target, mean, lam if lam.any() else None, _MOST_STEPS)
    result: Floats = deaths.reshape(some.shape) * some
    return result


def _solve(deaths: Floats, target: Floats, mean: Floats, lam: Floats | None, steps: int) -> Floats:
    """Newton steps on the residual, which is increasing and concave in the deaths, for unsettled cells."""
    half, slope = _half_deviance(deaths, mean, lam)
    residual = np.copysign(np.sqrt(half + half), slope)
    slope[slope == 0] = 1.0
    step = (target - residual) * residual / slope
    better: Floats = np.maximum(deaths + step, deaths / 100)
    unsettled = np.abs(step) > _LAST_STEP * better
    if steps and unsettled.any():
        at = np.nonzero(unsettled)
        lam = None if lam is None else np.broadcast_to(lam, better.shape)[at]
        better[at] = _solve(better[at], target[at], np.broadcast_to(mean, better.shape)[at], lam, steps - 1)
    return better


def _half_deviance(deaths: Floats, mean: Floats, lam: Floats | None) -> tuple[Floats, Floats]:
    """Half the unit deviance and its slope in the deaths, written so that nothing cancels near the mean."""
    excess = deaths - mean
    slope = np.log1p(np.maximum(excess / mean, 2e-16 - 1))
    if lam is None:
        return np.maximum(deaths * slope - excess, 0), slope
    lam = np.maximum(lam, 1e-50)
    spread = np.log1p(excess * (lam / (1 + lam * mean)))
    slope = slope - spread
    return np.maximum(deaths * slope - spread / lam, 0), slope
