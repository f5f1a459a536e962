"""Mis-estimation risk: the reserve under parameters drawn from their estimates' normal distribution.

This is the method of Richards (2016), section 5: each draw is estimate + A z, where A A' is the covariance.
"""

from dataclasses import dataclass

import numpy as np

from xlmort.errors import InputError, warn
from xlmort.numerics.arrays import Floats
from xlmort.numerics.capital import Capital, capital_from
from xlmort.numerics.covariance import square_root
from xlmort.numerics.replicates import DEFAULT_SEED, Execution, random_stream, replicate
from xlmort.valuation.basis import Basis
from xlmort.valuation.fast import FastValuation
from xlmort.valuation.improvement import base_of
from xlmort.valuation.mortality import EstimatedMortality, Mortality
from xlmort.valuation.portfolio import Portfolio
from xlmort.valuation.revaluation import Agreement, Revaluation

_BATCH = 250
_PROBES = 500
_DOUBTFUL_BIAS, _HOPELESS_BIAS = 0.02, 0.15


@dataclass(frozen=True, eq=False)
class Valuations:
    """Simulated reserves of a portfolio, in one column for each label, such as each sex."""

    labels: tuple[str, ...]
    best_estimates: Floats
    reserves: Floats
    agreement: Agreement | None = None

    @property
    def best_estimate(self) -> float:
        return float(self.best_estimates.sum())

    @property
    def totals(self) -> Floats:
        totals: Floats = self.reserves.sum(axis=1)
        return totals

    def capital(self, level: float = 0.995) -> Capital:
        return capital_from(self.totals, level)


@dataclass(frozen=True, eq=False)
class ParameterDraws:
    estimate: Floats
    root: Floats

    @classmethod
    def of(cls, mortality: Mortality) -> "ParameterDraws":
        model = base_of(mortality)
        if not isinstance(model, EstimatedMortality) or model.covariance is None:
            raise InputError(
                "Mis-estimation risk needs a model with a covariance matrix, such as the whole block from "
                "MORT_LIVES_FIT or MORT_GRADUATE, with one covariance column for each parameter."
            )
        return cls(model.estimate, square_root(model.covariance))

    def __call__(self, rng: np.random.Generator, count: int) -> Floats:
        return self.estimate + rng.standard_normal((count, len(self.estimate))) @ self.root.T

    def probes(self) -> Floats:
        """Draws on which to refine a fast valuation. They reach as far out as a long run does."""
        draws = self(random_stream(0, "probes"), _PROBES)
        return self.estimate + 1.3 * (draws - self.estimate)


@dataclass(frozen=True, eq=False)
class _Revalue:
    draws: ParameterDraws
    fast: FastValuation

    def __call__(self, rng: np.random.Generator, count: int) -> dict[str, Floats]:
        parameters = self.draws(rng, count)
        return {"parameters": parameters, "reserves": self.fast(parameters)}


def misestimation(
    model: Mortality,
    portfolio: Portfolio,
    basis: Basis,
    *,
    draws: int = 10_000,
    seed: int = DEFAULT_SEED,
    by: str | None = None,
    check: bool = True,
    execution: Execution | None = None,
) -> Valuations:
    """Revalue every life under each draw. The same seed gives the same draws for any portfolio or basis.

    `model` has a covariance matrix, and may be under improvements. `by` names a portfolio column on
    which to split the reserve. `check` compares the result with a life-by-life valuation.
    """
    source = ParameterDraws.of(model)
    revaluation = Revaluation(model, portfolio, basis, by)
    if not revaluation.best_estimates.sum() > 0:
        raise InputError("The reserve is zero: no payment falls due. Check the term and the pension ages.")
    work = _Revalue(source, revaluation.fast(source.probes()))
    results = replicate(work, draws, name="Parameter draws", seed=seed, batch=_BATCH, execution=execution)
    reserves = results["reserves"]
    if check:
        _distrust_lopsided(reserves.sum(axis=1), float(revaluation.best_estimates.sum()))
    agreement = revaluation.check(results["parameters"], reserves) if check else None
    return Valuations(revaluation.labels, revaluation.best_estimates, reserves, agreement)


def _distrust_lopsided(totals: Floats, best_estimate: float) -> None:
    """A mean far from the best estimate shows that the draws reach where the likelihood is not quadratic."""
    bias = float(totals.mean()) / best_estimate - 1
    noise = 3 * float(totals.std()) / np.sqrt(len(totals)) / best_estimate
    finding = (
        f"The mean of the simulated reserves is {bias:+.1%} from the best estimate, so the parameters are "
        "too uncertain for a normal distribution to describe them. Use a simpler law, fewer factors or more "
        "data; for a typed-in model, check the covariance matrix."
    )
    if not abs(bias) - noise < _HOPELESS_BIAS:
        raise InputError(finding)
    if abs(bias) - noise > _DOUBTFUL_BIAS:
        warn(finding)
