"""The time index as a diffusion (Biffis and Denuit 2005, equations 7 and 13)."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from xlmort.errors import FitError, InputError
from xlmort.numerics.arrays import Floats, Ints
from xlmort.numerics.covariance import square_root


@dataclass(frozen=True, eq=False)
class Diffusion:
    """d kappa = (drift - reversion * kappa) dt + volatility dW, in any number of dimensions.

    An index whose reversion is 0 is a Brownian motion with drift. Any other reverts to drift / reversion.
    """

    drift: Floats
    volatility: Floats
    """Indices by Brownian motions."""
    reversion: Floats

    @classmethod
    def of(cls, drift: ArrayLike, covariance: ArrayLike, reversion: ArrayLike = 0.0) -> "Diffusion":
        """With the Cholesky factor of the yearly `covariance` as volatility. Numbers make one dimension."""
        drifts = np.atleast_1d(np.asarray(drift, dtype=float))
        speeds = np.asarray(reversion, dtype=float) * np.ones(len(drifts))
        if (speeds < 0).any():
            raise InputError("The speed of reversion cannot be negative.")
        return cls(drifts, square_root(np.atleast_2d(np.asarray(covariance, dtype=float))), speeds)

    @property
    def covariance(self) -> Floats:
        return self.volatility @ self.volatility.T

    def under(self, eta: Floats) -> "Diffusion":
        """Girsanov's theorem: a market price of risk `eta` takes volatility @ eta off the drift."""
        return replace(self, drift=self.drift - self.volatility @ eta)

    def mean(self, start: Floats, times: ArrayLike) -> Floats:
        """The expected indices, (..., dimensions), at `times` after `start`."""
        after = np.asarray(times, dtype=float)[..., None]
        kept: Floats = start * np.exp(-self.reversion * after)
        return kept + self.drift * _decayed(self.reversion, after)

    def covariance_at(self, time: float) -> Floats:
        return self.covariance * _decayed(np.add.outer(self.reversion, self.reversion), time)

    def paths(self, start: Floats, normals: Floats) -> Floats:
        """The indices 1, 2, ... years on, from exact transitions. Both are (paths, years, dimensions)."""
        errors = normals @ square_root(self.covariance_at(1.0)).T
        for year in range(1, errors.shape[1]):
            errors[:, year] += np.exp(-self.reversion) * errors[:, year - 1]
        return self.mean(start, np.arange(1, errors.shape[1] + 1)) + errors


def fit_diffusion(kappa: Floats, years: Ints, reversion: float = 0.0) -> Diffusion:
    """Estimate the drift and volatility of `kappa`, (dimensions, years), given one speed of reversion.

    The years may have gaps. The covariance divides by the number of steps less 1.
    """
    if len(years) < len(kappa) + 2:
        raise FitError(
            f"A drift and a volatility need at least {len(kappa) + 2} years. There are {len(years)}."
        )
    lengths = np.diff(years).astype(float)
    spread = np.sqrt(_decayed(2 * reversion, lengths))
    steps = (kappa[:, 1:] - kappa[:, :-1] * np.exp(-reversion * lengths)) / spread
    growth = _decayed(reversion, lengths) / spread
    drift = steps @ growth / (growth @ growth)
    errors = steps - np.outer(drift, growth)
    return Diffusion.of(drift, errors @ errors.T / (len(lengths) - 1), reversion)


def estimate_reversion(kappa: Floats, years: Ints) -> float:
    """-log of the least-squares slope of each year's indices on the last's, pooled over the dimensions."""
    adjacent = np.diff(years) == 1
    if adjacent.sum() < 4:
        raise FitError("A speed of reversion needs at least 5 years. Give one, such as mean_reversion=0.05.")
    scaled = kappa / np.maximum(np.diff(kappa).std(axis=1, keepdims=True), 1e-100)
    before, after = scaled[:, :-1][:, adjacent], scaled[:, 1:][:, adjacent]
    before = before - before.mean(axis=1, keepdims=True)
    slope = float((before * after).sum() / max((before**2).sum(), 1e-100))
    if not 0 < slope < 1:
        raise FitError(
            f"The population's index shows no mean reversion: each year is {slope:.4f} times the last, plus "
            "a constant. Use mean_reversion=0, or give a speed such as mean_reversion=0.05."
        )
    return -float(np.log(slope))


def _decayed(speed: Floats | float, time: Floats | float) -> Floats:
    """(1 - exp(-speed * time)) / speed, which is `time` at no speed."""
    rate = np.maximum(speed, 1e-100)
    result: Floats = -np.expm1(-rate * time) / rate
    return result
