"""The likelihood of a grid of deaths, and its maximum."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from xlmort.numerics.arrays import Floats
from xlmort.numerics.covariance import invert_information
from xlmort.numerics.newton import maximise
from xlmort.population.design import Design, cohort_sums

_AT_REST = 1e-3
"""At a maximum, one more Newton step moves no log rate by this much. On the way to infinity it moves by 1."""
_SINGULAR = 1e-11


@dataclass(frozen=True, eq=False)
class Solution:
    """Where a search ended. Only one that `converged` is a fit."""

    point: Floats
    value: float
    converged: bool
    movement: Floats
    """For a failed search, it is greatest in the cells whose parameters were running away or undetermined."""


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Poisson or negative binomial deaths, with the dispersion held fixed."""

    design: Design
    deaths: Floats
    exposure: Floats
    weights: Floats
    """The prior weights, over each age's scale."""
    heterogeneity: Floats | None = None
    """The negative binomial's lambda, (ages, 1)."""

    def expected(self, point: Floats) -> Floats:
        """Expected deaths, or none in a cell that has no weight."""
        used = self.design.used
        return self.exposure * used * np.exp(self.design.log_rates(point) * used)

    def value(self, point: Floats) -> float:
        """The log-likelihood, less what does not depend on the rates."""
        lost = self.expected(point)
        if self.heterogeneity is not None:
            lam = np.maximum(self.heterogeneity, 1e-50)
            lost = (self.deaths + 1 / lam) * np.log1p(lam * lost)
        return float(np.vdot(self.weights, self.deaths * self.design.log_rates(point) - lost))

    def in_log_rates(self, point: Floats) -> tuple[Floats, Floats]:
        """The first derivative in each cell's log rate, and minus the second (Renshaw and Haberman, 14)."""
        expected = self.expected(point)
        if self.heterogeneity is None:
            return self.weights * (self.deaths - expected), self.weights * expected
        inflation = 1 + self.heterogeneity * expected
        curvature = expected * (1 + self.heterogeneity * self.deaths) / inflation**2
        return self.weights * (self.deaths - expected) / inflation, self.weights * curvature

    def derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        """The score and the observed information."""
        excess, curvature = self.in_log_rates(point)
        return self.design.score(point, excess), self.design.information(point, curvature, excess)

    def cohort_slope(self) -> Floats:
        """Its product with a point is the slope of gamma, by a regression weighted by deaths."""
        deaths = cohort_sums(self.weights * self.deaths)
        births = np.arange(len(deaths)) - np.average(np.arange(len(deaths)), weights=deaths)
        slope = np.zeros(self.design.size)
        slope[self.design.cohort_part] = deaths * births / (deaths @ births**2)
        return slope

    def anchor(self, point: Floats, held: Floats | None = None) -> Floats:
        """A matrix to add to the information, which stiffens just the directions that the data leave free.

        It also stiffens the point's product with `held`. Each is made as stiff as the data make its entries.
        """
        root = np.sqrt(np.diag(self.design.information(point, self.in_log_rates(point)[1])))
        scaled = self.design.unidentified(point) * root
        if held is not None:
            scaled = np.vstack([scaled, held / np.where(root > 0, root, 1.0)])
        rows = np.linalg.qr(scaled.T)[0].T * root if len(scaled) else scaled
        return rows.T @ rows + np.diag(~self.design.estimated)

    def inverse_information(self, point: Floats, held: Floats | None = None) -> Floats:
        """A generalised inverse: the covariance of anything that does not depend on the constraints."""
        information = self.derivatives(point)[1] + self.anchor(point, held)
        smooth = self.design.smooth_directions()
        if smooth is None:
            inverse = invert_information(information)
        else:
            inverse = smooth @ invert_information(smooth.T @ information @ smooth) @ smooth.T
        return inverse * np.outer(self.design.estimated, self.design.estimated)

    def maximum(self, start: Floats, *, held: Floats | None = None, max_iterations: int = 200) -> Solution:
        """Full Newton steps from `start`.

        The search maximises the log-likelihood less step' anchor step / 2. That penalty can be made zero
        without changing a rate, so it only picks one of the equivalent maxima.
        """
        anchor, smooth = self.anchor(start, held), self.design.smooth_directions()

        def moved(shift: Floats) -> Floats:
            return shift if smooth is None else smooth @ shift

        def value(shift: Floats) -> float:
            step = moved(shift)
            return self.value(start + step) - float(step @ anchor @ step) / 2

        def derivatives(shift: Floats) -> tuple[float, Floats, Floats]:
            score, information = self.derivatives(start + moved(shift))
            score, information = score - anchor @ moved(shift), information + anchor
            if smooth is not None:
                score, information = score @ smooth, smooth.T @ information @ smooth
            return value(shift), score, information

        origin = np.zeros(len(start) if smooth is None else smooth.shape[1])
        found = maximise(derivatives, origin, value=value, max_iterations=max_iterations)
        point = start + moved(found.point)
        last_step, determined = _next_step(found.information, found.gradient)
        movement = np.abs(self.design.movement(point, moved(last_step))) * self.design.used
        if not determined:
            movement = self.design.involvement(moved(last_step))
        if found.converged and determined and movement.max() < _AT_REST:
            return Solution(point + moved(last_step), found.value, True, movement)
        return Solution(point, found.value, False, movement)


def _next_step(information: Floats, score: Floats) -> tuple[Floats, bool]:
    """The Newton step and True; or, where the information is singular, its flattest direction and False."""
    scale = np.sqrt(np.maximum(np.abs(np.diag(information)), 1e-150))
    scaled = np.nan_to_num(information / scale / scale[:, None], posinf=0, neginf=0)
    with suppress(np.linalg.LinAlgError):
        if np.diag(np.linalg.cholesky(scaled)).min() ** 2 > _SINGULAR:
            return np.linalg.solve(scaled, score / scale) / scale, True
    return np.linalg.eigh(scaled)[1][:, 0], False
