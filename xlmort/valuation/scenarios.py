"""Revaluing a portfolio under scenarios that multiply its force of mortality by age and future year.

Each payment's expected present value is found once, exactly. A scenario multiplies it by the ratio of its
survival probability to the best estimate's. That ratio is near 1 and nearly straight, so it is
interpolated between whole ages and whole durations, and the cost does not grow with the lives.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.numerics.arrays import Floats, Ints
from xlmort.valuation.basis import Basis
from xlmort.valuation.fast import at_covariate_nodes
from xlmort.valuation.improvement import Improved, Improvement
from xlmort.valuation.mortality import Mortality, RiskCell
from xlmort.valuation.portfolio import Portfolio
from xlmort.valuation.reserve import collapse_ages, discounted
from xlmort.valuation.streams import Streams, streams_of

_SIZE = 153
"""Whole ages and durations run below this, since no closing age is above 150."""
_COVARIATE_NODES = 4
_HIGHEST_LOG_RATIO = 50.0
_Key = tuple[tuple[str, Any], ...]


def under_scenario(mortality: Mortality, first_age: int, multiples: Floats) -> Mortality:
    """The same scenario as a mortality that can be valued exactly. `multiples` is ages by years."""
    return Improved(mortality, {"all": Improvement(first_age, multiples, "mu")})


@dataclass(frozen=True, eq=False)
class _Group:
    values: Floats
    """Best-estimate values, by whole duration and by whole age from `youngest`."""
    youngest: int
    lives: tuple[tuple[_Key, int], ...]
    """Each life that must survive: its risk cell, and how much younger it is."""


class ScenarioValuation:
    """Call it with multiples of the force, (scenarios, ages, years), for reserves, (scenarios,).

    The ages start at `first_age`, and those outside the grid take its nearest row. Years beyond it have
    a multiple of 1.
    """

    def __init__(self, mortality: Mortality, portfolio: Portfolio, basis: Basis, first_age: int) -> None:
        whole = streams_of(portfolio, mortality, basis)
        cells = [cell for streams in whole for cell in at_covariate_nodes(streams, _COVARIATE_NODES)]
        self._groups = [
            _group(streams, mortality, basis) for streams in collapse_ages(cells, mortality, basis)
        ]
        spans = [(g.youngest - gap, g.values.shape[1]) for g in self._groups for _, gap in g.lives]
        self._ages = np.arange(min(low for low, _ in spans), max(low + count for low, count in spans))
        self.horizon = max(len(group.values) for group in self._groups)
        self._rows = np.maximum(self._ages + np.arange(self.horizon)[:, None] - first_age, 0)
        keys = {key for group in self._groups for key, _ in group.lives}
        self._hazards = {key: self._yearly_hazards(mortality, dict(key)) for key in keys}

    @property
    def best_estimate(self) -> float:
        return float(sum(group.values.sum() for group in self._groups))

    def __call__(self, multiples: Floats) -> Floats:
        years = min(multiples.shape[2], self.horizon - 1)
        grid = np.ascontiguousarray(multiples[..., :years].transpose(1, 2, 0))
        falls = 1 - grid[np.minimum(self._rows[:years], len(grid) - 1), np.arange(years)[:, None]]
        logs = {key: np.zeros(falls.shape[1:]) for key in self._hazards}
        ratios: dict[_Key, Floats] = {key: np.ones(falls.shape[1:]) for key in self._hazards}
        reserves = np.zeros(len(multiples))
        for year in range(years + 1):
            for group in self._groups:
                later = group.values[year:] if year == years else group.values[year : year + 1]
                if len(later):
                    reserves += later.sum(axis=0) @ self._ratio(group, ratios)
            for key in logs if year < years else ():
                logs[key] += self._hazards[key][year, :, None] * falls[year]
                np.exp(np.minimum(logs[key], _HIGHEST_LOG_RATIO), out=ratios[key])
        return reserves

    def _ratio(self, group: _Group, ratios: dict[_Key, Floats]) -> Floats:
        starts = ((key, group.youngest - gap - self._ages[0]) for key, gap in group.lives)
        first, *second = (ratios[key][start : start + group.values.shape[1]] for key, start in starts)
        return first * second[0] if second else first

    def _yearly_hazards(self, mortality: Mortality, cell: RiskCell) -> Floats:
        """Years by ages. Where almost nobody is left the hazard is dropped, lest a ratio run wild."""
        times = np.arange(self.horizon + 1.0)[None, :]
        hazards = mortality.survival(cell).integrated_hazard(np.maximum(self._ages, 0.0)[:, None], times)
        return np.where(hazards[:, :-1] < 20, np.minimum(np.diff(hazards), 5), 0).T


def _group(streams: Streams, mortality: Mortality, basis: Basis) -> _Group:
    totals = np.zeros(_SIZE * _SIZE)
    for part in discounted([streams], mortality, basis):
        ages = part.streams.ages[:, None]
        values = part.values * np.exp(
            -part.streams.survival(mortality).integrated_hazard(ages, part.alive_at)
        )
        for age, age_share in _either_side(ages):
            for duration, share in _either_side(np.minimum(part.alive_at, _SIZE - 2)):
                totals += np.bincount(
                    (duration * _SIZE + age).ravel(), (values * age_share * share).ravel(), len(totals)
                )
    grid = totals.reshape(_SIZE, _SIZE)
    youngest, oldest = int(streams.ages.min()), int(streams.ages.max()) + 1
    durations = np.flatnonzero(grid.any(axis=1)).max(initial=0) + 1
    lives = tuple((tuple(sorted(cell.items())), int(gap)) for cell, gap in streams.lives())
    return _Group(grid[:durations, youngest : oldest + 1].copy(), youngest, lives)


def _either_side(points: Floats) -> Iterator[tuple[Ints, Floats]]:
    below = points.astype(np.intp)
    yield below, 1 - (points - below)
    yield below + 1, points - below
