"""A made-up annuity table for the simulated population. It is no market's table."""

import numpy as np
import pandas as pd

AGE_SHIFTS = "1915-1944:+2 1945-1957:0 1958-:-2"


def made_up_annuitants() -> pd.DataFrame:
    """Columns age and q for the generation of 1950. `AGE_SHIFTS` gives the other generations."""
    ages = np.arange(40, 121)
    force = 1 / (1 + np.exp(11.9 - 0.108 * ages))
    return pd.DataFrame({"age": ages, "q": np.round(-np.expm1(-force), 6)})


def made_up_curve() -> pd.DataFrame:
    """Columns term and rate: annual spot rates that rise from 2% towards 3.5%."""
    terms = np.array([1, 2, 3, 5, 7, 10, 15, 20, 30, 50])
    return pd.DataFrame({"term": terms, "rate": np.round(0.035 - 0.015 * np.exp(-(terms - 1) / 8), 4)})
