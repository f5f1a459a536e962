"""Simulated deaths and exposures by age of a made-up pension scheme. They describe no real lives."""

import numpy as np
import pandas as pd

from xlmort.numerics.replicates import DEFAULT_SEED, random_stream


def simulated_deaths_by_age(seed: int = DEFAULT_SEED) -> pd.DataFrame:
    """Columns age (last birthday, 55-100), deaths and exposure. Deaths are Poisson around Gompertz's law."""
    ages = np.arange(55, 101)
    exposure = np.round(2400 * np.exp(-(((ages - 70) / 14) ** 2)), 1)
    force = np.exp(-4.05 + 5.6 * (ages + 0.5 - 70) / 50)
    deaths = random_stream(seed, "simulated deaths").poisson(exposure * force)
    return pd.DataFrame({"age": ages, "deaths": deaths, "exposure": exposure})


def simulated_portfolio(seed: int = DEFAULT_SEED) -> pd.DataFrame:
    """Columns age and pension, for 500 men."""
    rng = random_stream(seed, "simulated portfolio")
    ages, pensions = rng.triangular(55, 68, 98, 500), rng.lognormal(8.6, 0.8, 500)
    return pd.DataFrame({"age": ages.round(2), "sex": "male", "pension": pensions.round()})
