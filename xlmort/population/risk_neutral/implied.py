"""The Lee-Carter parameters that a market table implies, given the population's betas."""

from dataclasses import dataclass

import numpy as np

from xlmort.errors import FitError
from xlmort.numerics.arrays import Bools, Floats

_LEAST_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class Implied:
    gap: Floats
    """The table's alpha less the population's. Zero at an age that the table lacks."""
    kappa: Floats
    """Dimensions by years."""
    residuals: Floats
    """Of the table's log rates, ages by years, NaN in its gaps."""


def informative_years(held: Bools, beta: Floats) -> Bools:
    """The years whose cells carry at least 2% of the information on the index that a full column would.

    The corner of an age-shifted table may hold only the oldest ages, where beta is nearly zero, and
    dividing by it would give an index of pure noise.
    """
    whitened = np.linalg.qr(beta.T)[0].T * held.any(axis=1)
    least = np.linalg.eigvalsh(_information(held, whitened))[:, 0]
    result: Bools = (least > 1e-12) & (least >= _LEAST_SHARE * least.max(initial=0))
    return result


def regress(excess: Floats, beta: Floats, *, free_alpha: bool) -> Implied:
    """Least squares of log rate - alpha(x), `excess`, on beta(x) . kappa(t), over the cells that are not NaN.

    Without `free_alpha` each year is its own regression (section 5.2.2). With it (5.2.3) the kappas are
    eliminated and one linear system gives the change of alpha, so nothing is iterated.
    """
    held = np.isfinite(excess)
    known = np.where(held, excess, 0.0)
    masked = held.T[:, None, :] * beta
    solvers = np.linalg.solve(_information(held, beta), masked)
    gap = np.zeros(len(excess))
    if free_alpha:
        normal = np.diag(held.sum(axis=1)) - np.einsum("tdx,tdy->xy", masked, solvers, optimize=True)
        right = known.sum(axis=1) - np.einsum("tdx,td->x", masked, np.einsum("tdx,xt->td", solvers, known))
        gap, _, rank, _ = np.linalg.lstsq(normal, right, rcond=1e-10)
        if rank < held.any(axis=1).sum() - len(beta):
            raise FitError(
                "The market table's years share too few ages to separate its level from its trend. "
                "Give more of the table, or use calibration=kappa."
            )
    kappa = np.einsum("tdx,xt->dt", solvers, known - gap[:, None])
    return Implied(gap, kappa, excess - gap[:, None] - beta.T @ kappa)


def _information(held: Bools, beta: Floats) -> Floats:
    result: Floats = (held.T[:, None, :] * beta) @ beta.T
    return result
