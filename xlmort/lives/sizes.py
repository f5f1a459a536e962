"""Bands of pension size (Richards 2016, Table 11)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xlmort.errors import InputError
from xlmort.numerics.arrays import Ints


def size_thresholds(spells: pd.DataFrame, quantiles: Sequence[float]) -> tuple[float, ...]:
    """The pensions below which the given shares of lives fall. Tied pensions can merge two bands."""
    pensions = spells.drop_duplicates("life")["pension"]
    thresholds = np.unique(np.quantile(pensions, quantiles))
    return tuple(thresholds[thresholds > pensions.min()].tolist())


def size_bands(pensions: pd.Series, thresholds: Sequence[float]) -> Ints:
    """1 for the smallest pensions. A pension equal to a threshold is in the band above it."""
    if (np.diff(thresholds) <= 0).any():
        raise InputError("size_thresholds must be in increasing order.")
    below: Ints = np.searchsorted(np.multiply(thresholds, 1 - 1e-13), pensions.to_numpy())
    return below + 1


def size_table(spells: pd.DataFrame, thresholds: Sequence[float]) -> pd.DataFrame:
    """For each `band`: its pensions' range, `lives`, `deaths`, `exposure`, `pensions` and their `share`."""
    lived = spells.assign(exposure=spells["exit_age"] - spells["entry_age"]).groupby("life")
    lives = lived.agg(pension=("pension", "first"), dead=("dead", "sum"), exposure=("exposure", "sum"))
    table = lives.groupby(size_bands(lives["pension"], thresholds)).agg(
        smallest=("pension", "min"),
        largest=("pension", "max"),
        lives=("pension", "size"),
        deaths=("dead", "sum"),
        exposure=("exposure", "sum"),
        pensions=("pension", "sum"),
    )
    return table.assign(share=table["pensions"] / table["pensions"].sum()).rename_axis("band").reset_index()
