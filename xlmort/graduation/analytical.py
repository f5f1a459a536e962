"""Standard errors without simulation (Renshaw and Haberman 2007, section 3)."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from xlmort.graduation.fitting import Graduation
from xlmort.numerics.arrays import Floats
from xlmort.valuation.annuity import annuity
from xlmort.valuation.basis import Basis


def force_std_error(fit: Graduation, ages: ArrayLike) -> Floats:
    """sqrt(g' V g) with g = d mu / d theta. For Gompertz this is the paper's Var(eta) exp(2 eta)."""
    law = fit.model.law
    terms = law.terms(ages)
    slopes = law.slopes(law.parts(fit.model.estimate, terms)[1], terms)
    result: Floats = np.sqrt(np.einsum("xp,pq,xq->x", slopes, fit.covariance, slopes))
    return result


def life_table_std_error(fit: Graduation, ages: ArrayLike, basis: Basis) -> Floats:
    """Equation 5, or equation 4 if `basis` is `Basis()`: the sum over j of q / (p E) * (later value)^2.

    q, p and the initial exposure E = central exposure + deaths / 2 belong to age x + j, and the later
    value is that at x of the payments after j years, l(x+j) v^j a(x+j) / l(x). The formula treats each
    age's rate as estimated on its own. It sums over the ages with data, and is NaN at any other x.
    """
    exact = np.asarray(ages, dtype=float).reshape(-1)
    survival = fit.model.survival({})
    years = np.arange(np.ceil(min(fit.model.max_age - exact.min(), basis.term or np.inf)))
    reached = np.floor(exact[:, None] + years)
    initial = (reached[..., None] == np.floor(fit.ages)) @ (fit.exposure + fit.deaths / 2)
    odds = np.expm1(
        np.minimum(
            np.diff(survival.integrated_hazard(exact[:, None], np.append(years, len(years))[None])), 50
        )
    )
    # An instalment in advance at the start of a year is paid whatever happens in that year.
    terms = years + (1e-6 if basis.in_advance else 1e-12)
    earlier = np.stack([annuity(survival, exact, replace(basis, term=term)) for term in terms], axis=1)
    later = annuity(survival, exact, basis)[:, None] - earlier
    variance = (odds * later**2 / np.where(initial > 0, initial, np.inf)).sum(axis=1)
    return np.where(initial[:, 0] > 0, np.sqrt(variance), np.nan)
