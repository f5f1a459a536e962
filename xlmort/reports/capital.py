"""Simulated reserves as a block: capital, and the percentile table."""

from collections.abc import Mapping, Sequence

import pandas as pd

from xlmort.numerics.arrays import Floats
from xlmort.numerics.capital import capital_from
from xlmort.numerics.quantiles import harrell_davis
from xlmort.reports.block import Block


def percentile_table(values: Floats, probabilities: Sequence[float]) -> pd.DataFrame:
    found = harrell_davis(values, probabilities)
    return pd.DataFrame(
        {"probability": found.probabilities, "value": found.values, "std_error": found.std_errors}
    )


def capital_block(
    best_estimate: float,
    values: Floats,
    level: float,
    probabilities: Sequence[float],
    more: Mapping[str, object],
) -> Block:
    capital = capital_from(values, level)
    figures = {
        "best_estimate": best_estimate,
        "mean": capital.mean,
        "capital": capital.capital,
        "capital_low": capital.low,
        "capital_high": capital.high,
        "cte": capital.cte,
        "skewness": capital.skewness,
        "kurtosis": capital.kurtosis,
        "std_dev": capital.std_dev,
        "capital_normal": capital.normal,
    }
    return Block({**figures, **more}, percentile_table(values, probabilities))
