"""Newton's method for a maximum, damped so that it climbs from poor starting values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xlmort.numerics.arrays import Floats

Derivatives = Callable[[Floats], tuple[float, Floats, Floats]]
"""A point to the value there, the gradient, and the information (minus the Hessian)."""

_RIDGES = (0.0, *(10.0**power for power in range(-8, 7)))
_HALVINGS = 30


@dataclass(frozen=True)
class Maximum:
    """Where the search stopped. `converged` is true only at a proper maximum."""

    point: Floats
    value: float
    gradient: Floats
    information: Floats
    iterations: int
    converged: bool


def maximise(
    derivatives: Derivatives,
    start: Floats,
    *,
    value: Callable[[Floats], float] | None = None,
    tolerance: float = 1e-14,
    max_iterations: int = 200,
) -> Maximum:
    """Maximise a smooth function, usually a log-likelihood.

    The search ends when g' I^-1 g < `tolerance`: for a log-likelihood, when the next step is shorter
    than sqrt(`tolerance`) standard errors. Where the information is not positive definite a ridge is
    added (Levenberg-Marquardt), and a step that does not climb is halved. `value` is the function alone,
    to make halving cheaper. Both may return NaN or -inf outside its domain.
    """
    height = value or (lambda point: derivatives(point)[0])
    point = np.array(start, dtype=float)
    with np.errstate(all="ignore"):
        here = derivatives(point)
        for iteration in range(max_iterations + 1):
            level, gradient, information = here
            step, proper = _ascent_step(gradient, information)
            converged = proper and float(gradient @ step) < tolerance
            if converged or iteration == max_iterations or not step.any():
                break
            # A fall within rounding error counts as a climb.
            floor = level - 1e-12 * (1 + abs(level))
            here = derivatives(point + step)
            if not floor <= here[0] < np.inf:
                shorter = (step / 2**halving for halving in range(1, _HALVINGS))
                step = next((part for part in shorter if floor <= height(point + part) < np.inf), 0 * step)
                if not step.any():
                    break
                here = derivatives(point + step)
            point = point + step
    return Maximum(point, float(level), gradient, information, iteration, converged)


def _ascent_step(gradient: Floats, information: Floats) -> tuple[Floats, bool]:
    """The Newton step, and whether the information was positive definite without a ridge."""
    if np.isfinite(gradient).all() and np.isfinite(information).all():
        scale = np.sqrt(np.abs(np.diag(information)))
        scale[scale == 0] = 1.0
        scaled = information / np.outer(scale, scale)
        for ridge in _RIDGES:
            damped = scaled + ridge * np.eye(len(scale)) if ridge else scaled
            try:
                np.linalg.cholesky(damped)
                return np.linalg.solve(damped, gradient / scale) / scale, ridge == 0
            except np.linalg.LinAlgError:
                continue
    return np.zeros_like(gradient), False
