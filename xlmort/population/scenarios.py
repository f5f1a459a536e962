"""Possible futures of mortality, and their closed rates: the whole table, or only the points wanted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.numerics.arrays import Floats, Ints
from xlmort.population.model import Parameters
from xlmort.valuation.closing import WINDOW, kannisto, kannisto_line, logistic

HIGHEST_LOG_FORCE = 4.0
"""Death is then certain for every purpose. The limit keeps a wild beta from overflowing."""


@dataclass(frozen=True)
class AgeRange:
    """The model's rates serve from `first` to just below `closing`, and Kannisto's curve from there."""

    first: int
    closing: int
    end: int
    """Nobody lives beyond this exact age."""

    @property
    def modelled(self) -> int:
        return self.closing - self.first


class Points:
    """Whole ages, each in a year counted from the first valued. Younger ages take the first age's rates."""

    def __init__(self, ages: Ints, years: Ints, span: AgeRange) -> None:
        rows = np.clip(ages, span.first, span.end - 1) - span.first
        closed = rows >= span.modelled
        self.count, self.horizon = len(rows), int(years.max()) + 1
        self.modelled, self.closed = np.flatnonzero(~closed), np.flatnonzero(closed)
        self.rows, self.years = rows[~closed], years[~closed]
        self.closed_years, self.which_year = np.unique(years[closed], return_inverse=True)
        self.beyond = rows[closed, None] - (span.modelled - 1.0)


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A batch of futures. The parameters' years run from the first year valued.

    `kappa` has one row a scenario. `alpha` and `beta` have that many rows, or one that serves them all.
    """

    parameters: Parameters
    span: AgeRange

    def forces(self) -> Floats:
        """(scenarios, ages, years), closed, from the first age to the last."""
        logs = self.parameters.log_rates()[:, : self.span.modelled]
        forces = np.swapaxes(np.exp(np.minimum(logs, HIGHEST_LOG_FORCE)), 1, 2)
        return np.swapaxes(kannisto(forces, self.span.first, self.span.end), 1, 2)

    def at(self, points: Points) -> Floats:
        """(points, scenarios): the same numbers as `forces`, at a small part of the cost."""
        forces = np.empty((points.count, len(self.parameters.kappa)))
        forces[points.modelled] = self._modelled(points.rows, points.years)
        if len(points.closed):
            rows = np.arange(self.span.modelled)[-WINDOW:, None]
            window = self._modelled(rows, points.closed_years[None, :])
            level, slope = kannisto_line(window)
            curve = logistic(level[points.which_year] + slope[points.which_year] * points.beyond)
            forces[points.closed] = np.maximum(curve, window[-1][points.which_year], out=curve)
        return forces

    @cached_property
    def _scenarios_last(self) -> list[Floats]:
        """So that picking an age or a year copies one contiguous row."""
        given = (self.parameters.alpha, self.parameters.beta, self.parameters.kappa, self.parameters.gamma)
        return [np.ascontiguousarray(a.transpose(*range(1, a.ndim), 0)) for a in given if a is not None]

    def _modelled(self, rows: Ints, years: Ints) -> Floats:
        alpha, betas, kappas, *gamma = self._scenarios_last
        logs: Floats = betas[0][rows] * kappas[0][years]
        for beta, kappa in zip(betas[1:], kappas[1:], strict=True):
            logs += beta[rows] * kappa[years]
        logs += alpha[rows]
        if gamma:
            logs += gamma[0][years - rows + len(alpha) - 1]
        if logs.size and logs.max() > HIGHEST_LOG_FORCE:
            np.minimum(logs, HIGHEST_LOG_FORCE, out=logs)
        return np.exp(logs, out=logs)
