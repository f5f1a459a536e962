"""A made-up standard table. No published table may be shipped."""

import numpy as np
import pandas as pd

TABLE_NAME = "Made-up table"


def made_up_table() -> pd.DataFrame:
    """q for ages 20 to 120, from a Makeham-Perks curve with invented parameters."""
    ages = np.arange(20, 121)
    rates = {}
    for sex, level, constant in (("male", -12.35, 0.0030), ("female", -12.95, 0.0024)):
        rising = np.exp(level + 0.119 * (ages + 0.5))
        rates[sex] = np.where(ages < 120, -np.expm1(-(constant + rising) / (1 + rising)), 1).round(6)
    return pd.DataFrame({"age": ages, **rates})
