"""Covariance matrices: checking, repairing rounding, and the square root used for draws."""

import numpy as np

from xlmort.errors import InputError, warn
from xlmort.numerics.arrays import Floats

_ROUNDING_DEFECT = 0.01
"""The most negative eigenvalue that correlations rounded to whole percentages plausibly leave."""


def correlation(covariance: Floats) -> Floats:
    """c[i, j] = v[i, j] / sqrt(v[i, i] v[j, j]). A parameter with no variance is uncorrelated."""
    scale = np.sqrt(np.diag(covariance))
    scale = np.where(scale > 0, scale, 1.0)
    result: Floats = covariance / np.outer(scale, scale)
    np.fill_diagonal(result, 1.0)
    return result


def invert_information(information: Floats) -> Floats:
    """The covariance matrix of maximum-likelihood estimates, exactly symmetric."""
    scale = np.outer(*[np.sqrt(np.diag(information))] * 2)
    inverse: Floats = np.linalg.inv(information / scale) / scale
    return (inverse + inverse.T) / 2


def usable_covariance(covariance: Floats, what: str = "The covariance matrix") -> Floats:
    """The matrix as it is, or repaired with a warning if rounding left it not positive definite.

    The repair lifts the negative eigenvalues of the correlation matrix to just above zero and keeps
    every variance. A defect too large for rounding is refused.
    """
    variances = np.diag(covariance)
    if not np.isfinite(covariance).all() or (variances < 0).any():
        raise InputError(f"{what} must hold finite numbers, with no negative variance on its diagonal.")
    correlations = correlation(covariance)
    if np.abs(correlations - correlations.T).max() > 1e-4:
        raise InputError(f"{what} is not symmetric. Check that its rows and columns are in the same order.")
    eigenvalues, vectors = np.linalg.eigh((correlations + correlations.T) / 2)
    if eigenvalues[0] > -1e-12:
        return (covariance + covariance.T) / 2
    if eigenvalues[0] < -_ROUNDING_DEFECT:
        raise InputError(
            f"{what} is not positive definite: the least eigenvalue of its correlations is "
            f"{eigenvalues[0]:.3g}, too large a defect for rounding. Check its signs and digits."
        )
    repaired = correlation((vectors * np.maximum(eigenvalues, 1e-10)) @ vectors.T)
    warn(
        f"{what} was not positive definite (least eigenvalue of its correlations {eigenvalues[0]:.2g}), "
        f"as happens after rounding. It was repaired, moving no correlation by more than "
        f"{np.abs(repaired - correlations).max():.2g}. Capital is sensitive to these digits: "
        "give more of them if you can."
    )
    return repaired * np.sqrt(np.outer(variances, variances))


def square_root(covariance: Floats) -> Floats:
    """The lower-triangular A with A A' = covariance, which may be singular (Richards 2016, 5.6)."""
    correlations = correlation(covariance)
    try:
        root = np.linalg.cholesky(correlations)
    except np.linalg.LinAlgError:
        root = np.linalg.cholesky(correlations + 1e-11 * np.eye(len(correlations)))
    result: Floats = np.sqrt(np.diag(covariance))[:, None] * root
    return result
