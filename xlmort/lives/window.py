"""Cutting spells to a window of ages or of calendar time."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

INSTANT = 1e-9
"""In years: less than any real span of time, and more than the rounding of a decimal year."""


def clip_spells(spells: pd.DataFrame, first_age: ArrayLike, last_age: ArrayLike) -> pd.DataFrame:
    """The part of each spell between two exact ages. A life that dies after the last is censored there."""
    leave = spells["exit_age"].to_numpy(float)
    entry, end = np.maximum(spells["entry_age"].to_numpy(float), first_age), np.minimum(leave, last_age)
    lived = end > entry + INSTANT
    dead = spells["dead"].to_numpy(bool) & (leave <= end + INSTANT)
    return spells[lived].assign(entry_age=entry[lived], exit_age=end[lived], dead=dead[lived])
