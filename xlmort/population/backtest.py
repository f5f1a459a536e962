"""Back-tests: fit without the latest years, forecast them, and count the deaths inside their intervals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlmort.errors import FitError
from xlmort.numerics.arrays import Floats
from xlmort.numerics.replicates import DEFAULT_SEED, Results, random_stream, replicate
from xlmort.population.experience import Experience
from xlmort.population.fitting import fit_population
from xlmort.population.forecast import Forecast
from xlmort.population.projection import project
from xlmort.population.scenarios import HIGHEST_LOG_FORCE

PATHS = 1000


@dataclass(frozen=True, eq=False)
class Backtest:
    """Grids are ages by held-out years, with NaN in a cell that has no weight."""

    held_out: Experience
    expected: Floats
    """Deaths on the central projection."""
    ranks: Floats
    """The share of simulated counts below the actual deaths, ties split at random. It should be uniform."""

    def inside(self, probability: float) -> Floats:
        """1 where the deaths fall inside the central interval, and 0 outside."""
        return np.where(self.held_out.used, np.abs(self.ranks - 0.5) <= probability / 2, np.nan)

    def coverage(self, probability: float = 0.95) -> float:
        return float(np.nanmean(self.inside(probability)))

    def coverage_by_year(self, probability: float = 0.95) -> Floats:
        return np.asarray(pd.DataFrame(self.inside(probability)).mean())

    @property
    def actual_over_expected(self) -> float:
        used = self.held_out.used
        return float(self.held_out.deaths[used].sum() / self.expected[used].sum())


def backtest(
    experience: Experience,
    model: str,
    years: int,
    *,
    clip_cohorts: int = 0,
    knot_spacing: int | None = None,
    drift_error: bool = False,
    seed: int = DEFAULT_SEED,
) -> Backtest:
    """Hold out the last `years`, and forecast them with a random walk and an ARIMA(1,1,0) cohort term.

    An interval allows for the future paths and for Poisson noise in the deaths, but not for fitting error.
    """
    first, last = int(experience.years[0]), int(experience.years[-1])
    earlier = experience.within(years=(first, last - years))
    held_out = experience.within(years=(last - years + 1, last))
    if not held_out.used.any():
        raise FitError(f"The last {years} years have no weight, so there is nothing to test against.")
    fit = fit_population(earlier, model, clip_cohorts=clip_cohorts, knot_spacing=knot_spacing)
    forecast = project(fit.model, closing="none", drift_error=drift_error).forecast(years)
    work = _Comparisons(forecast, held_out, np.rint(held_out.deaths))
    signs = replicate(work, PATHS, name="Back-test", seed=seed, batch=250)["signs"]
    ties = random_stream(seed, "Back-test ties").random(held_out.used.shape)
    ranks = (signs < 0).mean(axis=0) + ties * (signs == 0).mean(axis=0)
    expected = _expected(forecast.central().parameters.log_rates()[0], held_out)
    return Backtest(
        held_out, np.where(held_out.used, expected, np.nan), np.where(held_out.used, ranks, np.nan)
    )


def _expected(log_rates: Floats, held_out: Experience) -> Floats:
    return held_out.exposure * np.exp(np.minimum(log_rates, HIGHEST_LOG_FORCE))


@dataclass(frozen=True, eq=False)
class _Comparisons:
    forecast: Forecast
    held_out: Experience
    actual: Floats

    def __call__(self, rng: np.random.Generator, count: int) -> Results:
        deaths = rng.poisson(
            _expected(self.forecast.simulate(rng, count).parameters.log_rates(), self.held_out)
        )
        return {"signs": np.sign(deaths - self.actual).astype(np.int8)}
