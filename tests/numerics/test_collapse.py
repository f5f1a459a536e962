import numpy as np
import pytest

from xlmort.numerics.collapse import collapse, group_numbers


def test_each_group_keeps_its_sum_of_any_polynomial_of_low_degree():
    rng = np.random.default_rng(0)
    groups = np.repeat([0, 1, 2], [500, 3, 40])
    points, amounts = np.append(rng.random(503), np.full(40, 0.25)), rng.random(543)
    rows, nodes, weights = collapse(points, amounts, groups, 5)
    assert np.bincount(groups[rows]).tolist() == [5, 3, 1]
    for degree in range(5):
        expected = np.bincount(groups, amounts * points**degree)
        assert np.bincount(groups[rows], weights * nodes**degree) == pytest.approx(expected, rel=1e-12)


def test_groups_are_the_combinations_of_the_keys():
    keys = [np.array([5, 5, 7, 5]), np.array([1.5, 2.5, 1.5, 1.5])]
    assert group_numbers(keys, 4).tolist() == [0, 1, 2, 0]
