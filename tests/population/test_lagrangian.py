import numpy as np
import pytest
from scipy import stats
from scipy.special import gammaln

from xlmort.population.lagrangian import LagrangianPoisson


def probabilities(counts, mean, scale):
    """As printed in Renshaw and Haberman (2007), section 10."""
    inner = counts - (counts - mean) / np.sqrt(scale)
    return np.exp(np.log(mean / np.sqrt(scale)) + (counts - 1) * np.log(inner) - inner - gammaln(counts + 1))


@pytest.mark.parametrize(("mean", "scale"), [(0.05, 1.4), (0.7, 12), (3, 1), (9, 2.5), (60, 40), (8000, 7)])
def test_draws_follow_the_papers_probabilities(mean, scale):
    draws = LagrangianPoisson(np.full(100, float(mean)), np.full(100, float(scale)))(
        np.random.default_rng(4), 2000
    )
    cumulative = np.cumsum(probabilities(np.arange(20_000), mean, scale))
    edges = np.unique(np.searchsorted(cumulative, [0.001, *np.linspace(0.05, 0.95, 19), 0.99, 0.999]))
    found = np.bincount(np.searchsorted(edges, draws.ravel()), minlength=len(edges) + 1)
    assert stats.chisquare(found, np.diff([0, *cumulative[edges], 1]) * draws.size).pvalue > 0.001


def test_each_rectangle_holds_the_whole_of_its_histogram():
    rng = np.random.default_rng(5)
    means, scales = np.exp(rng.uniform(-7, 6, 400)), np.exp(rng.uniform(0, 4, 400))
    law, counts = LagrangianPoisson(means, scales), np.arange(4000.0)[:, None]
    heights = np.sqrt(probabilities(counts, means, scales))
    heights /= heights.max(axis=0)
    assert ((counts - law._centre) * heights).min(axis=0) == pytest.approx(law._left)
    assert ((counts + 1 - law._centre) * heights).max(axis=0) == pytest.approx(law._left + law._width)
