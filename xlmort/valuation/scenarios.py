"""Revaluing a portfolio under scenarios that multiply its force of mortality by age and future year.

Each payment's expected present value is found once, exactly. A scenario multiplies it by the ratio of its
survival probability to the best estimate's. That ratio is near 1 and nearly straight, so it is
interpolated on a grid of ages and durations, and the cost does not grow with the lives.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.numerics.arrays import Floats, Ints
from xlmort.valuation.basis import Basis
from xlmort.valuation.fast import at_covariate_nodes
from xlmort.valuation.improvement import Improved, Improvement
from xlmort.valuation.mortality import Mortality, RiskCell
from xlmort.valuation.portfolio import Portfolio
from xlmort.valuation.reserve import collapse_ages, discounted, reserve
from xlmort.valuation.streams import Streams, streams_of

TOLERANCE = 2e-4
_YEARS = 153
"""Ages and durations run below this, since no closing age is above 150."""
_COVARIATE_NODES = 4
_HIGHEST_LOG_RATIO = 50.0
_Key = tuple[tuple[str, Any], ...]


def under_scenario(mortality: Mortality, first_age: int, multiples: Floats) -> Mortality:
    """A scenario as a mortality that can be valued exactly. `multiples` is ages by years."""
    ones_after = np.pad(multiples, ((0, 0), (0, 1)), constant_values=1)
    return Improved(mortality, {"all": Improvement(first_age, ones_after, "mu")})


@dataclass(frozen=True, eq=False)
class ScenarioValuation:
    """Call it with multiples of the force, (scenarios, ages, years), for reserves, (scenarios,).

    Ages outside the multiples take their nearest row, and years beyond them have a multiple of 1.
    """

    grids: tuple["_Grid", ...]
    error: float
    """The larger relative error at the lowest and the highest of the probes."""

    @property
    def horizon(self) -> int:
        return self.grids[0].steps

    def __call__(self, multiples: Floats) -> Floats:
        """With two grids, Richardson's extrapolation removes the error that goes as the step squared."""
        coarse, *fine = (grid(multiples) for grid in self.grids)
        return (4 * fine[0] - coarse) / 3 if fine else coarse


def scenario_valuation(
    mortality: Mortality, portfolio: Portfolio, basis: Basis, first_age: int, probes: Callable[[int], Floats]
) -> ScenarioValuation:
    """On whole years if that is right for the `probes`, which gives scenarios for a horizon; else on halves.

    The scenarios' ages start at `first_age`.
    """
    whole = streams_of(portfolio, mortality, basis)
    cells = [cell for streams in whole for cell in at_covariate_nodes(streams, _COVARIATE_NODES)]
    streams = collapse_ages(cells, mortality, basis)
    grids: tuple[_Grid, ...] = (_Grid(streams, mortality, basis, first_age, 1),)
    scenarios = probes(grids[0].steps)
    reserves = grids[0](scenarios)
    extremes = scenarios[[reserves.argmin(), reserves.argmax()]]
    exact = np.array(
        [reserve(under_scenario(mortality, first_age, each), portfolio, basis) for each in extremes]
    )

    def error() -> float:
        return float(np.abs(ScenarioValuation(grids, 0)(extremes) / exact - 1).max())

    if error() > TOLERANCE:
        grids = (*grids, _Grid(streams, mortality, basis, first_age, 2))
    return ScenarioValuation(grids, error())


@dataclass(frozen=True, eq=False)
class _Group:
    values: Floats
    """Best-estimate values, by step of duration and by step of age from `youngest`."""
    youngest: int
    lives: tuple[tuple[_Key, int], ...]
    """Each life that must survive: its risk cell, and how many steps younger it is."""


class _Grid:
    """Ages and durations in steps of 1 / `each` of a year."""

    def __init__(
        self, streams: Sequence[Streams], mortality: Mortality, basis: Basis, first_age: int, each: int
    ) -> None:
        self._each, self._groups = each, [_group(cell, mortality, basis, each) for cell in streams]
        spans = [(g.youngest - gap, g.values.shape[1]) for g in self._groups for _, gap in g.lives]
        self._ages = np.arange(min(low for low, _ in spans), max(low + count for low, count in spans))
        self.steps = max(len(group.values) for group in self._groups)
        self._rows = np.maximum((self._ages + np.arange(self.steps)[:, None]) // each - first_age, 0)
        keys = dict.fromkeys(key for group in self._groups for key, _ in group.lives)
        self._hazards = {key: self._step_hazards(mortality, dict(key)) for key in keys}

    def __call__(self, multiples: Floats) -> Floats:
        steps = min(multiples.shape[2] * self._each, self.steps - 1)
        falls = 1 - np.ascontiguousarray(multiples.transpose(2, 1, 0))
        rows = np.minimum(self._rows, falls.shape[1] - 1)
        logs = {key: np.zeros((len(self._ages), len(multiples))) for key in self._hazards}
        ratios: dict[_Key, Floats] = {key: np.exp(zeros) for key, zeros in logs.items()}
        reserves = np.zeros(len(multiples))
        for step in range(steps):
            reserves += self._value(slice(step, step + 1), ratios)
            fall = falls[step // self._each, rows[step]]
            for key, log in logs.items():
                log += self._hazards[key][step, :, None] * fall
                np.exp(np.minimum(log, _HIGHEST_LOG_RATIO), out=ratios[key])
        return reserves + self._value(slice(steps, None), ratios)

    def _value(self, durations: slice, ratios: dict[_Key, Floats]) -> Floats:
        total: Any = 0.0
        for group in self._groups:
            starts = ((key, group.youngest - gap - self._ages[0]) for key, gap in group.lives)
            first, *second = (ratios[key][start : start + group.values.shape[1]] for key, start in starts)
            total = total + group.values[durations].sum(axis=0) @ (first * second[0] if second else first)
        return np.asarray(total)

    def _step_hazards(self, mortality: Mortality, cell: RiskCell) -> Floats:
        """Steps by ages. Where almost nobody is left the hazard is dropped, lest a ratio run wild."""
        ages, times = np.maximum(self._ages, 0)[:, None] / self._each, np.arange(self.steps + 1) / self._each
        hazards = mortality.survival(cell).integrated_hazard(ages, times[None, :])
        return np.where(hazards[:, :-1] < 20, np.minimum(np.diff(hazards), 5), 0).T


def _group(streams: Streams, mortality: Mortality, basis: Basis, each: int) -> _Group:
    size = _YEARS * each
    totals = np.zeros(size * size)
    for part in discounted([streams], mortality, basis):
        ages = part.streams.ages[:, None]
        values = part.values * np.exp(
            -part.streams.survival(mortality).integrated_hazard(ages, part.alive_at)
        )
        for age, age_share in _either_side(ages * each):
            for duration, share in _either_side(np.minimum(part.alive_at * each, size - 2)):
                weights = values * age_share * share
                totals += np.bincount((duration * size + age).ravel(), weights.ravel(), len(totals))
    grid = totals.reshape(size, size)
    youngest, oldest = int(streams.ages.min() * each), int(streams.ages.max() * each) + 1
    durations = np.flatnonzero(grid.any(axis=1)).max(initial=0) + 1
    lives = tuple((tuple(sorted(cell.items())), int(gap) * each) for cell, gap in streams.lives())
    return _Group(grid[:durations, youngest : oldest + 1].copy(), youngest, lives)


def _either_side(points: Floats) -> Iterator[tuple[Ints, Floats]]:
    below = points.astype(np.intp)
    yield below, 1 - (points - below)
    yield below + 1, points - below
