"""Axis ranges that start and end on round numbers. Left alone, Excel starts an axis of ages at zero."""

import math

import numpy as np

from xlmort.numerics.arrays import Floats

_MOST_INTERVALS = 8


def round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20 and so on, or their tenths, that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(multiple * power for multiple in (1, 2, 5, 10) if multiple * power >= least * (1 - 1e-9))


def linear_range(values: Floats, *, from_zero: bool = False, finest: float = 0.0) -> dict[str, float]:
    """`finest` is the smallest step that the labels' number format can show."""
    values = values[np.isfinite(values)]
    if not values.size:
        return {}
    low, high = float(values.min()), float(values.max())
    if from_zero:
        low, high = min(low, 0.0), max(high, 0.0)
    if high - low <= 1e-9 * abs(high):
        margin = abs(high) / 10 or 1.0
        low, high = low - margin, high + margin
    step = round_step(max((high - low) / _MOST_INTERVALS, finest))
    ends = math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step
    return {"min": float(f"{ends[0]:.12g}"), "max": float(f"{ends[1]:.12g}"), "major_unit": step}


def log_range(values: Floats) -> dict[str, float]:
    values = values[np.isfinite(values) & (values > 0)]
    if not values.size:
        return {}
    low = math.floor(math.log10(values.min()))
    high = max(math.ceil(math.log10(values.max())), low + 1)
    return {"log_base": 10, "min": 10.0**low, "max": 10.0**high}
