"""Survival probabilities E[exp(-integral of mu)] under a measure (Biffis and Denuit 2005, equation 2).

The expectation has no closed form, so it is an average over paths of the index. It is kept as a life
table of forward forces, -log of the ratio of successive survival probabilities along each generation,
which the ordinary valuation then turns into exactly those probabilities.
"""

from dataclasses import dataclass

import numpy as np

from xlmort.errors import InputError
from xlmort.numerics.arrays import Floats
from xlmort.numerics.replicates import DEFAULT_SEED, Execution, replicate
from xlmort.population.risk_neutral.model import HIGHEST_FORCE, GeneralisedLeeCarter
from xlmort.valuation.closing import kannisto
from xlmort.valuation.mortality import MAX_AGE
from xlmort.valuation.tables import LifeTable

DEFAULT_PATHS = 1000
_GROUPS = 20
_PAIRS_AT_ONCE = 25


@dataclass(frozen=True)
class Valuing:
    """How expectations are taken. The same seed gives the same shocks under every measure."""

    year: int | None = None
    """The first year valued. By default, the year after the model's."""
    max_age: int | None = MAX_AGE
    """Each path's rates are closed by Kannisto's curve to this age. None stops after the model's last."""
    paths: int = DEFAULT_PATHS
    """Rounded up to a multiple of 40: twenty groups of antithetic pairs."""
    seed: int = DEFAULT_SEED

    def first_year(self, model: GeneralisedLeeCarter) -> int:
        if self.year is not None and self.year <= model.year:
            raise InputError(f"The model's index is known to {model.year}, so year must be later than that.")
        return self.year or model.year + 1

    def last_age(self, model: GeneralisedLeeCarter) -> int:
        if self.max_age is not None and self.max_age <= model.ages[0]:
            raise InputError(f"max_age must be above the model's first age, {model.ages[0]}.")
        return self.max_age or int(model.ages[-1]) + 1


@dataclass(frozen=True, eq=False)
class ExpectedSurvival:
    table: LifeTable
    groups: tuple[LifeTable, ...]
    """The same from each independent group of paths, whose spread gives the Monte Carlo error."""


def expected_survival(
    model: GeneralisedLeeCarter, valuing: Valuing | None = None, execution: Execution | None = None
) -> ExpectedSurvival:
    """The force is constant inside each year of age and calendar year, at that year's index."""
    valuing = valuing or Valuing()
    year = valuing.first_year(model)
    work = _Group(model, year - model.year, valuing.last_age(model), -(-valuing.paths // (2 * _GROUPS)))
    groups = replicate(
        work, _GROUPS, name="Paths of the index", seed=valuing.seed, batch=1, execution=execution
    )
    tables = [
        LifeTable(int(model.ages[0]), _forward_forces(survival), year)
        for survival in (groups["survival"].mean(axis=0), *groups["survival"])
    ]
    return ExpectedSurvival(tables[0], tuple(tables[1:]))


@dataclass(frozen=True)
class _Group:
    model: GeneralisedLeeCarter
    lead: int
    """Years from the known index to the first year valued."""
    max_age: int
    pairs: int

    def __call__(self, rng: np.random.Generator, count: int) -> dict[str, Floats]:
        sizes = [min(_PAIRS_AT_ONCE, self.pairs - start) for start in range(0, self.pairs, _PAIRS_AT_ONCE)]
        means = [sum(self._survivors(rng, size) for size in sizes) / (2 * self.pairs) for _ in range(count)]
        return {"survival": np.array(means)}

    def _survivors(self, rng: np.random.Generator, pairs: int) -> Floats:
        """The sum over paths of each generation's survival to the end of each cell: years by ages."""
        model, first_age = self.model, int(self.model.ages[0])
        years = self.max_age - first_age
        normals = rng.standard_normal((pairs, self.lead - 1 + years, len(model.kappa)))
        kappa = model.diffusion.paths(model.kappa, np.concatenate([normals, -normals]))[:, self.lead - 1 :]
        hazards = kannisto(model.forces(kappa.swapaxes(0, 1)), first_age, self.max_age)
        for year in range(1, years):
            hazards[year, :, 1:] += hazards[year - 1, :, :-1]
        total: Floats = np.exp(-hazards).sum(axis=1)
        return total


def _forward_forces(survival: Floats) -> Floats:
    logs = np.log(np.maximum(survival, 1e-300))
    forces = -logs
    forces[1:, 1:] += logs[:-1, :-1]
    return np.where(survival > 1e-290, np.maximum(forces, 0), HIGHEST_FORCE).T
