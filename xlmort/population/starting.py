"""Starting values found from the data alone, and the search from them."""

from dataclasses import replace

import numpy as np

from xlmort.numerics.arrays import Floats
from xlmort.population.design import Design
from xlmort.population.likelihood import Likelihood, Solution
from xlmort.population.specification import lc

_SWEEPS = 10
_COHORT_SHARES = (0.0, 0.5, -0.5, 2.0, -2.0)
"""The shares of the improvement in mortality that Renshaw-Haberman's starts give to the cohorts."""


def search(likelihood: Likelihood) -> Solution:
    """The maximum of the likelihood, with no starting values given and nothing random."""
    model = likelihood.design.specification
    if not model.bilinear:
        return likelihood.maximum(_regression(likelihood))
    if not model.has_cohort:
        return likelihood.maximum(_lee_carter(likelihood))
    return _renshaw_haberman(likelihood)


def _regression(likelihood: Likelihood) -> Floats:
    """Weighted least squares on the log of crude rates that are drawn a little towards their age's mean."""
    design, weights = likelihood.design, likelihood.weights
    exposure = np.where(design.used, likelihood.exposure, 1.0)
    deaths = (likelihood.deaths + exposure * np.exp(_mean_log_rates(likelihood))[:, None]) / 2
    origin = np.zeros(design.size)
    flat = replace(likelihood, deaths=deaths, exposure=deaths, heterogeneity=None)
    return flat.inverse_information(origin) @ design.score(
        origin, weights * deaths * np.log(deaths / exposure)
    )


def _mean_log_rates(likelihood: Likelihood) -> Floats:
    """By age. An age with no deaths takes its rate from its neighbours."""
    deaths = (likelihood.weights * likelihood.deaths).sum(axis=1)
    exposure = (likelihood.weights * likelihood.exposure).sum(axis=1)
    ages, some = likelihood.design.ages, deaths > 0
    logs: Floats = np.interp(ages, ages[some], np.log(deaths[some] / exposure[some]))
    return logs


def _lee_carter(likelihood: Likelihood) -> Floats:
    """From equal betas, a few sweeps of short steps in kappa, alpha and beta in turn."""
    design = likelihood.design
    ages = len(design.ages)
    point = np.concatenate([_mean_log_rates(likelihood), np.ones(ages), np.zeros(len(design.years))])
    alpha, beta, kappa = point[:ages], point[ages : 2 * ages], point[2 * ages :]
    for _ in range(_SWEEPS):
        excess, curvature = likelihood.in_log_rates(point)
        kappa += np.clip(beta @ excess / (beta**2 @ curvature + 1e-9), -0.5, 0.5)
        excess, curvature = likelihood.in_log_rates(point)
        alpha += np.clip(excess.sum(axis=1) / (curvature.sum(axis=1) + 1), -0.5, 0.5)
        excess, curvature = likelihood.in_log_rates(point)
        beta += np.clip(excess @ kappa / (curvature @ kappa**2 + 1), -0.5, 0.5)
    smooth = design.smooth_directions()
    return point if smooth is None else smooth @ (point @ smooth)


def _renshaw_haberman(likelihood: Likelihood) -> Solution:
    """Fit with gamma's slope held at each of a few values, then free it, the most likely first.

    A straight line in gamma can be nearly undone by alpha and kappa, so the likelihood has a long flat
    ridge, and part of it rises towards infinity. With the slope held the search is well conditioned.
    """
    design = likelihood.design
    plain = Design(lc(), design.ages, design.years, design.used, design.knot_spacing)
    first = search(replace(likelihood, design=plain))
    start = first.point if first.converged else _lee_carter(replace(likelihood, design=plain))
    alpha, beta, kappa = np.split(start, [len(design.ages), 2 * len(design.ages)])
    ages, years = design.ages - design.ages.mean(), design.years - design.years.mean()
    births = np.arange(len(design.used_cohorts)) - (len(design.used_cohorts) - 1) / 2
    drift = np.polyfit(years[design.used_years], kappa[design.used_years], 1)[0]
    typical = np.average(beta, weights=(likelihood.weights * likelihood.deaths).sum(axis=1))
    ridge = []
    for share in _COHORT_SHARES:
        moved = share * drift
        tilted = np.concatenate(
            [alpha + moved * typical * ages, beta, kappa - moved * years, moved * typical * births]
        )
        ridge.append(likelihood.maximum(tilted, held=design.cohort_slope(), max_iterations=15))
    for candidate in sorted(ridge, key=lambda solution: -solution.value):
        found = likelihood.maximum(candidate.point)
        if found.converged:
            break
    return found
