"""Starting values found from the data alone, and the search from them."""

from dataclasses import replace

import numpy as np

from xlmort.numerics.arrays import Floats
from xlmort.numerics.deviance import unit_deviance
from xlmort.population.design import Design
from xlmort.population.likelihood import Likelihood, Solution
from xlmort.population.specification import lc

_SWEEPS = 10
_RIDGE = 1e-9
"""So that a model which the data leave undetermined still starts, and the search can name the cause."""
_COHORT_SHARES = (0.0, 0.5, -0.5, 2.0, -2.0)
"""The shares of the improvement in mortality that Renshaw-Haberman's starts give to the cohorts."""


def search(likelihood: Likelihood) -> Solution:
    """The maximum of the likelihood, with no starting values given and nothing random."""
    model = likelihood.design.specification
    if not model.bilinear:
        return likelihood.maximum(_regression(likelihood))
    if not model.has_cohort:
        return _best_lee_carter(likelihood)
    return _renshaw_haberman(likelihood)


def _regression(likelihood: Likelihood) -> Floats:
    """Weighted least squares on the log of crude rates that are drawn a little towards their age's mean."""
    design, weights = likelihood.design, likelihood.weights
    exposure = np.where(design.used, likelihood.exposure, 1.0)
    deaths = (likelihood.deaths + exposure * np.exp(_mean_log_rates(likelihood))[:, None]) / 2
    origin = np.zeros(design.size)
    flat = replace(likelihood, deaths=deaths, exposure=deaths, heterogeneity=None)
    normal = flat.derivatives(origin)[1] + flat.anchor(origin)
    normal += np.diag(_RIDGE * (np.diag(normal) + 1))
    point = np.linalg.solve(normal, design.score(origin, weights * deaths * np.log(deaths / exposure)))
    return _smoothed(design, point)


def _smoothed(design: Design, point: Floats) -> Floats:
    smooth = design.smooth_directions()
    return point if smooth is None else smooth @ (point @ smooth)


def _mean_log_rates(likelihood: Likelihood) -> Floats:
    """By age. An age with no deaths takes its rate from its neighbours."""
    deaths = (likelihood.weights * likelihood.deaths).sum(axis=1)
    exposure = (likelihood.weights * likelihood.exposure).sum(axis=1)
    ages, some = likelihood.design.ages, deaths > 0
    logs: Floats = np.interp(ages, ages[some], np.log(deaths[some] / exposure[some]))
    return logs


def _best_lee_carter(likelihood: Likelihood) -> Solution:
    """A weak trend can leave several maxima, so then the residuals' leading pattern is a second start."""
    deaths, weights = likelihood.deaths, likelihood.weights
    found = likelihood.maximum(_lee_carter(likelihood, np.ones(len(deaths))))
    static = np.maximum(likelihood.exposure * np.exp(_mean_log_rates(likelihood))[:, None], 1e-12)
    if (
        not found.converged
        or trend_deviance(likelihood, found.point) > np.vdot(weights, unit_deviance(deaths, static)) / 2
    ):
        return found
    pattern = np.linalg.svd((deaths - static) * np.sqrt(weights / static), full_matrices=False)[0][:, 0]
    beta = pattern / np.sqrt((weights * static).sum(axis=1) + 1)
    other = likelihood.maximum(_lee_carter(likelihood, beta / np.abs(beta).mean()))
    return other if other.converged and other.value > found.value + 1e-6 else found


def trend_deviance(likelihood: Likelihood, point: Floats) -> float:
    """How much of the deviance of rates that never change is explained by `point`."""
    static = likelihood.exposure * np.exp(_mean_log_rates(likelihood))[:, None]
    before, after = (unit_deviance(likelihood.deaths, m) for m in (static, likelihood.expected(point)))
    return float(np.vdot(likelihood.weights, before - after))


def _lee_carter(likelihood: Likelihood, first_beta: Floats) -> Floats:
    """A few sweeps of short steps in kappa, alpha and beta in turn."""
    design = likelihood.design
    ages = len(design.ages)
    point = np.concatenate([_mean_log_rates(likelihood), first_beta, np.zeros(len(design.years))])
    alpha, beta, kappa = point[:ages], point[ages : 2 * ages], point[2 * ages :]
    for _ in range(_SWEEPS):
        excess, curvature = likelihood.in_log_rates(point)
        kappa += np.clip(beta @ excess / (beta**2 @ curvature + 1e-9), -0.5, 0.5)
        excess, curvature = likelihood.in_log_rates(point)
        alpha += np.clip(excess.sum(axis=1) / (curvature.sum(axis=1) + 1), -0.5, 0.5)
        excess, curvature = likelihood.in_log_rates(point)
        beta += np.clip(excess @ kappa / (curvature @ kappa**2 + 1), -0.5, 0.5)
    return _smoothed(design, point)


def _renshaw_haberman(likelihood: Likelihood) -> Solution:
    """Fit with gamma's slope held at each of a few values, then free it, the most likely first.

    A straight line in gamma can be nearly undone by alpha and kappa, so the likelihood has a long flat
    ridge, and part of it rises towards infinity. With the slope held the search is well conditioned.
    """
    design = likelihood.design
    plain = Design(lc(), design.ages, design.years, design.used, design.knot_spacing)
    first = search(replace(likelihood, design=plain))
    start = (
        first.point
        if first.converged
        else _lee_carter(replace(likelihood, design=plain), np.ones(len(design.ages)))
    )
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
        ridge.append(likelihood.maximum(tilted, held=likelihood.cohort_slope(), max_iterations=15))
    for candidate in sorted(ridge, key=lambda solution: -solution.value):
        found = likelihood.maximum(candidate.point)
        if found.converged:
            break
    return found
