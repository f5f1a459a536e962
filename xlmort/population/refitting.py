"""Refitting one model to many grids of deaths at once."""

from dataclasses import dataclass, replace

import numpy as np

from xlmort.numerics.arrays import Bools, Floats
from xlmort.population.design import cohort_sums
from xlmort.population.fit import PopulationFit
from xlmort.population.likelihood import Likelihood
from xlmort.population.support import hopeless_ages
from xlmort.population.svd import LeastSquares

_TOLERANCE = 2e-9
"""The error left in any one number, as a change in a log rate."""
_MOST_STEPS, _FIRST_LOOK_FOR_HOPELESS = 60, 7
_THIN_AGE = 20_000
"""An age with fewer expected deaths than this has its own information recomputed at each step."""
_CELLS_IN_CACHE = 50_000


@dataclass(frozen=True, eq=False)
class Solved:
    """One row for each grid. A point that has not `converged` means nothing."""

    points: Floats
    converged: Bools
    retried: Bools
    """Whether it needed full Newton steps of its own."""


class BatchedNewton:
    """Newton steps for a batch, all with the information of one `likelihood` at `point`, inverted once.

    Each grid must be near the likelihood's own deaths. A step then costs one exponential a cell and cuts
    the error by about the relative change in the information, and it rests only where the score is zero.
    Grids that do not come to rest are retried one at a time, with full Newton steps.
    """

    def __init__(self, likelihood: Likelihood, point: Floats) -> None:
        self.likelihood, self.point = likelihood, point
        design = self.design = likelihood.design
        self._reach = design.reach(point)
        self._inverse = likelihood.inverse_information(point)
        self._exposure = likelihood.exposure * design.used
        self._weights = None if (likelihood.weights == design.used).all() else likelihood.weights
        self._used = None if design.used.all() else design.used.astype(float)
        curvature = likelihood.in_log_rates(point)[1]
        own_blocks = design.specification.has_beta and design.age_basis is None
        self._by_age = own_blocks and bool(likelihood.expected(point).sum(axis=1).min() < _THIN_AGE)
        if self._by_age:
            part = design.age_part
            self._inverse[part, part] -= np.linalg.inv(design.information(point, curvature)[part, part])

    def __call__(self, deaths: Floats, starts: Floats | None = None) -> Solved:
        """`deaths` is (batch, ages, years), with none in a cell that has no weight."""
        starts = np.tile(self.point, (len(deaths), 1)) if starts is None else starts
        with np.errstate(all="ignore"):
            points, converged, hopeless = self._iterate(deaths, starts)
        retried = ~converged & ~hopeless
        for row in np.flatnonzero(retried):
            found = replace(self.likelihood, deaths=deaths[row]).maximum(starts[row], max_iterations=100)
            points[row], converged[row] = found.point, found.converged
        return Solved(points, converged, retried)

    def _iterate(self, deaths: Floats, starts: Floats) -> tuple[Floats, Bools, Bools]:
        points, current = starts.copy(), starts.copy()
        converged, hopeless = np.zeros((2, len(deaths)), dtype=bool)
        active, before = np.arange(len(deaths)), np.zeros(len(deaths))
        for count in range(1, _MOST_STEPS + 1):
            step = self._step(current, deaths)
            current += step
            size = (np.abs(step, out=step) * self._reach).max(axis=1)
            # Steps that shrink by a ratio r leave an error of size r / (1 - r).
            at_rest = (size * size <= _TOLERANCE * (before - size)) | (size < _TOLERANCE / 1000)
            going = ~at_rest & (size < 1e3)
            if count == _FIRST_LOOK_FOR_HOPELESS:
                hopeless[active] = self._hopeless(current, deaths)
                going &= ~hopeless[active]
            if 2 * going.sum() <= len(going) or count in (_FIRST_LOOK_FOR_HOPELESS, _MOST_STEPS):
                points[active], converged[active] = current, at_rest
                active, current, deaths, size = (a[going] for a in (active, current, deaths, size))
                if not len(active):
                    break
            before = size
        return points, converged & ~hopeless, hopeless

    def _hopeless(self, points: Floats, deaths: Floats) -> Bools:
        index = self.design.factors(points)[1][:, 1]
        return np.asarray(
            hopeless_ages(self.design, deaths, index).any(axis=1) & np.isfinite(index).all(axis=1)
        )

    def _step(self, points: Floats, deaths: Floats) -> Floats:
        score, moments = self._score(points, deaths)
        step = score @ self._inverse
        if moments is not None:
            step[:, self.design.age_part] += _steps_by_age(score[:, self.design.age_part], moments)
        return step

    def _score(self, points: Floats, deaths: Floats) -> tuple[Floats, Floats | None]:
        """The scores, and if wanted each age's curvature summed with 1, kappa and kappa squared."""
        design, count = self.design, len(points)
        by_age, by_year = design.factors(points)
        score = np.empty_like(points)
        of_ages = score[:, design.age_part].reshape(count, -1, len(design.ages))
        of_years = score[:, design.year_part].reshape(count, -1, len(design.years))
        moments = np.empty((count, 3, len(design.ages))) if self._by_age else None
        powers = np.concatenate([by_year[:, :2], by_year[:, 1:2] ** 2], axis=1) if self._by_age else by_year
        size = max(_CELLS_IN_CACHE // design.used.size, 1)
        space = np.empty((min(size, count), *design.used.shape))
        for start in range(0, count, size):
            rows = slice(start, start + size)
            cells = np.matmul(by_age[rows].transpose(0, 2, 1), by_year[rows], out=space[: count - start])
            if design.specification.has_cohort:
                cells += design.cohort_effects(points[rows])
            if self._used is not None:
                cells *= self._used
            np.exp(cells, out=cells)
            cells *= self._exposure
            if moments is not None:
                moments[rows] = powers[rows] @ self._curvature(cells, deaths[rows]).transpose(0, 2, 1)
            self._to_excess(cells, deaths[rows])
            np.matmul(by_year[rows, design.age_rows], cells.transpose(0, 2, 1), out=of_ages[rows])
            np.matmul(by_age[rows, design.year_rows], cells, out=of_years[rows])
            if design.specification.has_cohort:
                score[rows, design.cohort_part] = cohort_sums(cells)
        return score, moments

    def _curvature(self, expected: Floats, deaths: Floats) -> Floats:
        lam = self.likelihood.heterogeneity
        curvature = expected if lam is None else expected * (1 + lam * deaths) / (1 + lam * expected) ** 2
        return curvature if self._weights is None else curvature * self._weights

    def _to_excess(self, cells: Floats, deaths: Floats) -> None:
        """Expected deaths to the derivative of the log-likelihood in the log rates, in place."""
        lam = self.likelihood.heterogeneity
        inflation = None if lam is None else 1 + lam * cells
        np.subtract(deaths, cells, out=cells)
        if inflation is not None:
            cells /= inflation
        if self._weights is not None:
            cells *= self._weights


def _steps_by_age(score: Floats, moments: Floats) -> Floats:
    """Each age's own Newton step in alpha and beta, cut to move its typical log rate by at most 1."""
    in_alpha, in_beta = np.split(score, 2, axis=1)
    total, first, second = moments[:, 0], moments[:, 1], moments[:, 2]
    beta = (total * in_beta - first * in_alpha) / (total * second - first * first)
    alpha = (in_alpha - first * beta) / total
    cut = 1 / np.sqrt(np.maximum((alpha * in_alpha + beta * in_beta) / total, 1))
    return np.hstack([alpha * cut, beta * cut])


@dataclass(frozen=True, eq=False)
class BatchedLeastSquares:
    """Both stages of the classical fit for a batch, from the kappas at `point`."""

    squares: LeastSquares
    point: Floats
    second_stage: bool

    def __call__(self, deaths: Floats, starts: Floats | None = None) -> Solved:
        kappa = (self.point if starts is None else starts)[..., self.squares.design.year_part]
        points, converged = self.squares.first_stage(deaths, kappa)
        if self.second_stage:
            points, solved = self.squares.second_stage(deaths, points)
            converged &= solved.all(axis=1)
        return Solved(points, converged, np.zeros(len(deaths), dtype=bool))


BatchedFit = BatchedNewton | BatchedLeastSquares


def batched_fit(fit: PopulationFit, likelihood: Likelihood, point: Floats) -> BatchedFit:
    """Refits made the way that `fit` was, of grids near the deaths of `likelihood`, whose fit is near `point`."""
    if fit.specification.least_squares:
        squares = LeastSquares(likelihood.design, likelihood.exposure, likelihood.weights)
        return BatchedLeastSquares(squares, point, fit.options.second_stage)
    return BatchedNewton(likelihood, point)
