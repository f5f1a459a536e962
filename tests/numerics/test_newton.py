import numpy as np
import pytest
from scipy import optimize

from xlmort.numerics.newton import maximise


def test_it_climbs_rosenbrocks_ridge_from_where_it_is_not_concave():
    found = maximise(
        lambda x: (-optimize.rosen(x), -optimize.rosen_der(x), optimize.rosen_hess(x)), [-1.2, 3]
    )
    assert found.converged
    assert found.point == pytest.approx([1, 1], abs=1e-7)


def test_it_backs_away_from_outside_the_domain():
    """3 log x - x peaks at 3, and the first step from 20 lands below zero."""
    found = maximise(lambda x: (3 * np.log(x[0]) - x[0], 3 / x - 1, np.diag(3 / x**2)), [20.0])
    assert found.point == pytest.approx([3])


def test_a_saddle_is_not_a_maximum():
    signs = np.array([-1.0, 1.0])
    assert not maximise(lambda x: (signs @ x**2 / 2, signs * x, -np.diag(signs)), [1.0, 0.0]).converged
