"""Whether a projection carries on from the data."""

import numpy as np

from xlmort.errors import Doubt, warn
from xlmort.numerics.arrays import Floats
from xlmort.valuation.basis import Basis
from xlmort.valuation.yearly import annuity_from_forces

HORIZONS = np.array([20, 30, 40, 50])
"""The years on at which the projection is inspected. It can run away and then come back."""
_LEAST_BREAK = 0.5
"""Years of life expectancy a decade."""


def warn_if_trend_breaks(past: Floats, future: Floats, age: int) -> None:
    """Indices and a cohort effect that offset each other in the data need not do so once projected apart.

    The forces are ages from `age`, by years. The trend breaks if the pace of period life expectancy
    more than doubles, or turns round.
    """
    tables = np.hstack([past[:, [0, -1]], future[:, HORIZONS - 1]])
    first, last, *later = annuity_from_forces(tables.T, Basis())
    before, paces = 10 * (last - first) / (past.shape[1] - 1), 10 * (later - last) / HORIZONS
    after = paces[np.abs(paces - before).argmax()]
    if abs(after - before) > max(abs(before), _LEAST_BREAK):
        warn(
            Doubt(
                f"The projection breaks with the past: life expectancy at {age} moved by {before:+.1f} years "
                f"a decade in the data, and is projected to move by {after:+.1f}. Try other ages or another "
                "model."
            )
        )
