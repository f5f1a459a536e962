"""Smooth alphas and betas: both are held to one space of natural cubic splines in age."""

import numpy as np

from xlmort.numerics.arrays import Floats, Ints
from xlmort.population.specification import Specification


def spline_basis(specification: Specification, ages: Ints, knot_spacing: int) -> Floats:
    """Orthonormal columns that span the smooth functions of age.

    Knots are equally spaced from the first age to the last, about `knot_spacing` years apart. Infant
    mortality lies on no smooth curve, so age 0 is left free. The model's fixed functions of age are
    included, so that its constraints still change no fitted rate.
    """
    first = max(ages[0], 1)
    position = (ages - first) / max(ages[-1] - first, 1)
    knots = np.linspace(0, 1, max(round((ages[-1] - first) / knot_spacing), 1) + 1)
    cubics = np.maximum(position - knots[:-1, None], 0) ** 3 / (1 - knots[:-1, None])
    functions = [
        *(position**power for power in range(max(specification.cohort_degree or 0, 1) + 1)),
        *(cubics[:-1] - cubics[-1]),
        *(term.age.values(ages) / len(ages) for term in specification.terms if term.age),
        ages == 0,
    ]
    columns, sizes, _ = np.linalg.svd(np.array(functions, dtype=float).T, full_matrices=False)
    basis: Floats = columns[:, sizes > 1e-12 * sizes[0]]
    return basis
