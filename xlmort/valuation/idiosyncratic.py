"""Idiosyncratic risk: the cost of a portfolio when each life's death is drawn, and mortality is known.

A life dies when its integrated hazard reaches a unit exponential draw, so it receives each payment whose
hazard is below that draw.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xlmort.numerics.arrays import Floats, Ints
from xlmort.numerics.replicates import DEFAULT_SEED, Execution, Results, replicate
from xlmort.valuation.basis import Basis
from xlmort.valuation.mortality import Mortality, Survival
from xlmort.valuation.portfolio import Portfolio
from xlmort.valuation.reserve import in_parts
from xlmort.valuation.streams import Streams, members_by_cell, spouses_of

_BATCH = 2500


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Present values, one a simulation."""

    run_off: Floats
    """Of every payment made, until the last death."""
    one_year: Floats
    """Of the first year's payments, and of the best-estimate reserve for those then alive."""


def simulate_lifetimes(
    mortality: Mortality,
    portfolio: Portfolio,
    basis: Basis,
    *,
    replicates: int = 5000,
    seed: int = DEFAULT_SEED,
    execution: Execution | None = None,
) -> Outcomes:
    """Rows and spouses are independent lives. The proportion married scales a spouse's pension."""
    frame = portfolio.frame
    # An order that does not depend on the order of the rows, so that the draws do not either.
    order = np.lexsort((portfolio.pensions, portfolio.ages))
    work = _Lifetimes(mortality, Portfolio(frame.iloc[order]), basis)
    results = replicate(work, replicates, name="Lifetimes", seed=seed, batch=_BATCH, execution=execution)
    return Outcomes(results["run_off"], results["one_year"])


@dataclass(frozen=True, eq=False)
class _Life:
    """A life's integrated hazard at each payment, and at the end of the first year."""

    hazards: Floats
    first_year: float

    def received(self, draws: Floats) -> Ints:
        return self.hazards.searchsorted(draws)

    def chances(self) -> Floats:
        """Of reaching each payment, for a life that survives the first year."""
        chances: Floats = np.exp(np.minimum(self.first_year - self.hazards, 0))
        return chances


@dataclass(frozen=True, eq=False)
class _Lifetimes:
    mortality: Mortality
    portfolio: Portfolio
    basis: Basis

    def __call__(self, rng: np.random.Generator, count: int) -> Results:
        totals = np.zeros((2, count))
        amounts, gaps = self.portfolio.spouses_pensions, self.portfolio.column("age_difference", 0.0)
        for members in in_parts(members_by_cell(self.portfolio, self.mortality, self.basis)):
            draws = rng.standard_exponential((len(members), count))
            values, times = self._payments(members)
            for paid, life, drawn in zip(values, self._lives(members, times), draws, strict=True):
                so_far = _running(paid)[life.received(drawn)]
                totals[0] += so_far
                totals[1] += np.where(drawn > life.first_year, paid @ life.chances(), so_far)
            married = np.flatnonzero(amounts[members.rows] > 0)
            if len(married):
                couples = members.take(married)
                spouses = spouses_of(couples, amounts[couples.rows], gaps[couples.rows])
                totals += self._reversions(couples, spouses, draws[married], rng)
        return {"run_off": totals[0], "one_year": totals[1]}

    def _reversions(
        self, members: Streams, spouses: Streams, draws: Floats, rng: np.random.Generator
    ) -> Floats:
        totals = np.zeros((2, draws.shape[1]))
        values, times = self._payments(spouses)
        couples = zip(values, self._lives(members, times), self._lives(spouses, times), draws, strict=True)
        for paid, member, spouse, drawn in couples:
            own = rng.standard_exponential(len(drawn))
            first, last, sums = member.received(drawn), spouse.received(own), _running(paid)
            so_far = np.maximum(sums[last] - sums[first], 0)
            totals[0] += so_far
            expected = paid * spouse.chances()
            married = np.where(own > spouse.first_year, expected @ (1 - member.chances()), 0)
            widowed = np.where(own > spouse.first_year, expected.sum() - _running(expected)[first], so_far)
            totals[1] += np.where(drawn > member.first_year, married, widowed)
        return totals

    def _payments(self, streams: Streams) -> tuple[Floats, Floats]:
        paid = streams.payments(streams.survival(self.mortality), self.basis, by_year=True)
        return paid.amounts * np.exp(self.basis.log_discount(paid.times)), paid.alive_at

    def _lives(self, streams: Streams, times: Floats) -> Iterator[_Life]:
        survival, ages = streams.survival(self.mortality), streams.ages[:, None]
        hazards = np.maximum.accumulate(_until_close(survival, ages, times), axis=1)
        first_year = _until_close(survival, ages, np.ones((1, 1)))[:, 0]
        return map(_Life, hazards, first_year.tolist())


def _until_close(survival: Survival, ages: Floats, times: Floats) -> Floats:
    return np.where(ages + times > survival.max_age + 1e-9, 1e300, survival.integrated_hazard(ages, times))


def _running(values: Floats) -> Floats:
    """The sum of the first 0, 1, ... values."""
    sums = np.zeros(len(values) + 1)
    np.cumsum(values, out=sums[1:])
    return sums
