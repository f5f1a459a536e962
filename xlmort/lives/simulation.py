"""Simulating when lives die under a law."""

import numpy as np

from xlmort.lives.laws import Law
from xlmort.numerics.arrays import Floats

_NEWTON_STEPS = 100


def time_of_death(
    law: Law, eta: Floats, slope: Floats, own: Floats, hazards: Floats, horizon: Floats
) -> Floats:
    """The times at which the integrated hazard reaches `hazards`, given that it does so by `horizon`.

    eta starts at its given value and rises at `slope` a year. Newton's method is started from the horizon.
    """
    times = np.broadcast_to(horizon, hazards.shape).astype(float)
    for _ in range(_NEWTON_STEPS):
        excess = law.integrated_hazard(eta, slope, times, own) - hazards
        step = excess / law.force(eta + slope * times, own)
        times = np.clip(times - step, 0, horizon)
        if np.abs(step).max(initial=0) < 1e-6:
            break
    return times
