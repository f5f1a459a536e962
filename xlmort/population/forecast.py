"""The distribution of the future, given one set of parameters or a batch of replicates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xlmort.numerics.arrays import Bools, Floats
from xlmort.population.model import Parameters
from xlmort.population.scenarios import AgeRange, Scenarios
from xlmort.population.time_series import SeriesForecast


@dataclass(frozen=True, eq=False)
class Forecast:
    """Every array's first axis is the replicates. The cohort effect is independent of the period indices."""

    alpha: Floats
    beta: Floats
    period: SeriesForecast
    cohort: SeriesForecast | None
    span: AgeRange
    start: int
    """The first year valued, counted from the first year fitted."""
    horizon: int

    @property
    def converged(self) -> Bools:
        """For each replicate, whether its time series could be estimated."""
        return self.period.converged if self.cohort is None else self.period.converged & self.cohort.converged

    @property
    def shock_shape(self) -> tuple[int, int]:
        """Series by shocks: the independent standard normal numbers that make one path."""
        terms = self.beta.shape[1]
        if self.cohort is None:
            return terms, 1 + self.period.ahead
        return terms + 1, 1 + max(self.period.ahead, self.cohort.ahead)

    def central(self) -> Scenarios:
        """One scenario a replicate: every series at its expected value."""
        return self._scenarios(lambda series, _: series.central())

    def simulate(self, rng: np.random.Generator, count: int) -> Scenarios:
        """True paths: `count` from a single fit, or one from each of `count` replicates.

        The draws go year by year, so that a longer horizon extends the same paths.
        """
        return self.under(rng.standard_normal((*self.shock_shape[::-1], count)).T)

    def under(self, shocks: Floats) -> Scenarios:
        """The paths that `shocks`, (paths, *shock_shape), make."""
        return self._scenarios(lambda series, rows: series.paths(shocks[:, rows]))

    def comonotonic(self, rng: np.random.Generator, count: int) -> Scenarios:
        """Denuit et al. (2010), algorithms A1 and A2: each series has one normal draw for all its years."""
        shocks = rng.standard_normal((count, self.shock_shape[0], 1))
        return self._scenarios(lambda series, rows: series.comonotonic(shocks[:, rows]))

    def _scenarios(self, whole: Callable[[SeriesForecast, slice], Floats]) -> Scenarios:
        (terms, ages), end = self.beta.shape[1:], self.start + self.horizon
        kappa, gamma = whole(self.period, slice(terms))[..., self.start : end], None
        if self.cohort is not None:
            gamma = whole(self.cohort, slice(terms, None))[:, 0, self.start : end + ages - 1]
        return Scenarios(Parameters(self.alpha, self.beta, kappa, gamma), self.span)
