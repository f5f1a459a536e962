"""Gauss-Legendre quadrature, and the collapse of weighted points onto its nodes."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from xlmort.numerics.arrays import Floats


@cache
def gauss_legendre(count: int) -> tuple[Floats, Floats]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def panel_rule(edges: Floats, count: int) -> tuple[Floats, Floats]:
    """Nodes and weights with `count` nodes between each pair of edges along the last axis."""
    nodes, weights = gauss_legendre(count)
    widths = np.diff(edges)[..., None]
    shape = (*edges.shape[:-1], -1)
    return (edges[..., :-1, None] + widths * nodes).reshape(shape), (widths * weights).reshape(shape)


def chebyshev_terms(points: Floats, count: int) -> Iterator[Floats]:
    """The first `count` Chebyshev polynomials at `points` in [0, 1], one array at a time."""
    twice: Floats = 4 * points - 2
    previous: Floats = twice / 2
    current: Floats = np.ones_like(twice)
    for _ in range(count):
        yield current
        previous, current = current, twice * current - previous


@cache
def moments_to_weights(count: int) -> Floats:
    """The matrix that turns sums of amount * `chebyshev_terms` into amounts at the Gauss nodes.

    The amounts at the nodes give the same sum of amount * f(point) for every polynomial f of degree
    below `count`, and so nearly the same for every smooth f. Some may be negative.
    """
    return np.linalg.inv(np.stack(list(chebyshev_terms(gauss_legendre(count)[0], count)), axis=1))


def lagrange_shares(points: Floats, count: int) -> Floats:
    """The share of each point in [0, 1] that goes to each of `count` Gauss nodes, on a new last axis."""
    return np.stack(list(chebyshev_terms(points, count)), axis=-1) @ moments_to_weights(count)
