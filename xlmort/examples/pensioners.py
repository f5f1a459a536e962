"""Simulated deaths and exposures of made-up pensioners. They describe no real lives."""

import numpy as np
import pandas as pd

from xlmort.numerics.replicates import DEFAULT_SEED, random_stream


def simulated_pensioners(seed: int = DEFAULT_SEED) -> pd.DataFrame:
    """Columns year, age, deaths and exposure, for ages 58-99 in 1983-2003.

    The exposure is thin at both ends of the ages. Deaths are negative binomial around a Lee-Carter model,
    with most heterogeneity where the exposure is least, and kappa is a random walk with drift -1.2 and
    standard deviation 1.5.
    """
    rng = random_stream(seed, "simulated pensioners")
    ages, years = np.arange(58, 100), np.arange(1983, 2004)
    beta = 0.3 + np.exp(-(((ages - 64) / 20) ** 2))
    kappa = np.cumsum(rng.normal(-1.2, 1.5, len(years)))
    alpha = -np.log1p(np.exp(10.4 - 0.1 * ages))
    rates = np.exp(alpha[:, None] + np.outer(beta / beta.sum(), kappa - kappa.mean()))
    lives = 20_000 * np.exp(-(((ages - 70) / np.where(ages < 70, 6.5, 12.5)) ** 2))
    exposure = np.round(lives[:, None] * rng.uniform(0.9, 1.1, rates.shape), 1)
    heterogeneity = (0.001 + 0.02 * ((ages - 77) / 22) ** 4)[:, None]
    deaths = rng.poisson(exposure * rates * rng.gamma(1 / heterogeneity, heterogeneity, rates.shape))
    columns = {"year": np.repeat(years, len(ages)), "age": np.tile(ages, len(years))}
    return pd.DataFrame({**columns, "deaths": deaths.T.ravel(), "exposure": exposure.T.ravel()})
