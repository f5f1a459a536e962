"""Grids of deaths and exposures for tests: the real ones, and small simulated ones."""

from functools import cache

import numpy as np
import pandas as pd

from tests.support import shared
from xlmort.population.experience import Experience


@cache
def real(name, ages=None, years=None, sex=None):
    frame = pd.read_csv(shared(f"data/{name}.csv"))
    return Experience.from_frame(frame[frame["sex"] == sex] if sex else frame).within(ages, years)


def england():
    return real("ew_males", (55, 89))


def pensioners():
    """The data of Renshaw and Haberman (2007), section 5."""
    return real("cmi_male_pensioners", (51, 104))


def simulated(ages=12, years=15, exposure=20_000.0, draw=None, seed=1):
    """Lee-Carter deaths from age 65 and the year 2000. `draw(rng, means)` is Poisson by default."""
    rng = np.random.default_rng(seed)
    x, kappa = np.arange(ages), np.cumsum(rng.normal(-0.025, 0.025, years))
    exposures = np.full((ages, years), exposure)
    means = exposures * np.exp(-4 + 1.2 * x[:, None] / ages + np.outer(1.2 - 0.6 * x / ages, kappa))
    deaths = (draw or np.random.Generator.poisson)(rng, means).astype(float)
    return Experience(65 + x, 2000 + np.arange(years), deaths, exposures, np.ones((ages, years)))


def edited(experience, name, cells, value):
    grids = {key: getattr(experience, key).copy() for key in ("deaths", "exposure", "weights")}
    grids[name][cells] = value
    return Experience(experience.ages, experience.years, **grids)
