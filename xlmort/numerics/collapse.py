"""Replacing many weighted points by a few that give the same sum for any smooth function."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xlmort.numerics.arrays import Floats, Ints
from xlmort.numerics.quadrature import chebyshev_terms, gauss_legendre, moments_to_weights


def group_numbers(keys: Iterable[NDArray[Any]], count: int) -> Ints:
    """0, 1, ... for each combination of the keys among `count` rows, in order of first appearance."""
    groups: Ints = np.zeros(count, dtype=np.int64)
    for key in keys:
        if count and (key != key[0]).any():
            codes, distinct = pd.factorize(key)
            groups = pd.factorize(groups * len(distinct) + codes)[0].astype(np.int64)
    return groups


def first_rows(groups: Ints) -> Ints:
    """A row that stands for each group."""
    rows = np.empty(groups.max() + 1, dtype=np.intp)
    rows[groups[::-1]] = np.arange(len(groups))[::-1]
    return rows


def collapse(points: Floats, amounts: Floats, groups: Ints, nodes: int) -> tuple[Ints, Floats, Floats]:
    """Move each group's amounts onto Gauss nodes that span its points.

    Returns, for each new point, a row of its group, its position and its amount. A group that is no
    larger than `nodes` keeps its own points, and one whose points coincide becomes a single point.
    """
    sizes, stand_ins = np.bincount(groups), first_rows(groups)
    low, high = np.full(len(sizes), np.inf), np.full(len(sizes), -np.inf)
    np.minimum.at(low, groups, points)
    np.maximum.at(high, groups, points)
    widths = high - low
    positions = (points - low[groups]) / np.where(widths > 0, widths, 1)[groups]
    moments = np.stack([np.bincount(groups, amounts * term) for term in chebyshev_terms(positions, nodes)], 1)
    single, spread = widths == 0, (widths > 0) & (sizes > nodes)
    kept = np.flatnonzero(~(single | spread)[groups])
    spread_points = low[spread, None] + widths[spread, None] * gauss_legendre(nodes)[0]
    return (
        np.concatenate([kept, stand_ins[single], np.repeat(stand_ins[spread], nodes)]),
        np.concatenate([points[kept], low[single], spread_points.ravel()]),
        np.concatenate(
            [amounts[kept], moments[single, 0], (moments[spread] @ moments_to_weights(nodes)).ravel()]
        ),
    )
