"""Simulated deaths and exposures of a made-up country. They describe no real population."""

import numpy as np
import pandas as pd

from xlmort.numerics.replicates import DEFAULT_SEED, random_stream


def simulated_population(seed: int = DEFAULT_SEED) -> pd.DataFrame:
    """Columns year, age, deaths and exposure, for ages 50-95 in 1981-2020.

    Deaths are Poisson around a Lee-Carter model with a logistic age curve, improvements that fade with
    age, and a kappa that is a random walk with drift -0.8 and standard deviation 0.8.
    """
    rng = random_stream(seed, "simulated population")
    ages, years = np.arange(50, 96), np.arange(1981, 2021)
    alpha = -np.log1p(np.exp(10.9 - 0.105 * ages))
    beta = 0.25 + np.exp(-(((ages - 63) / 22) ** 2))
    kappa = np.cumsum(rng.normal(-0.8, 0.8, len(years)))
    rates = np.exp(alpha[:, None] + np.outer(beta / beta.sum(), kappa - kappa.mean()))
    survivors = np.exp(rates / 2 - np.cumsum(rates, axis=0))
    exposure = np.round(60_000 * 1.004 ** (years - ages[:, None] - 1931) * survivors, 1)
    deaths = rng.poisson(exposure * rates)
    columns = {"year": np.repeat(years, len(ages)), "age": np.tile(ages, len(years))}
    return pd.DataFrame({**columns, "deaths": deaths.T.ravel(), "exposure": exposure.T.ravel()})
