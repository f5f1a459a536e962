"""Dates as decimal years: the year, plus the fraction of it that has gone."""

import datetime as dt

import numpy as np
from numpy.typing import ArrayLike

from xlmort.numerics.arrays import Floats


def decimal_year(dates: ArrayLike | dt.date, day_fraction: ArrayLike = 0.0) -> Floats:
    """The time at which each date begins, or `day_fraction` of the way through it. NaT gives NaN."""
    days = np.asarray(dates, dtype="datetime64[D]")
    years = days.astype("datetime64[Y]")
    start, end = years.astype("datetime64[D]"), (years + 1).astype("datetime64[D]")
    day = np.timedelta64(1, "D")
    gone = ((days - start) / day + np.asarray(day_fraction)) / ((end - start) / day)
    result: Floats = 1970 + years.astype(float) + gone
    return result


def calendar_date(time: float) -> dt.date:
    """The date in which a decimal year falls."""
    year = int(time + 1e-9)
    start = dt.date(year, 1, 1)
    return start + dt.timedelta(int((time - year) * (dt.date(year + 1, 1, 1) - start).days + 1e-6))
