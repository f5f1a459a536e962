"""The three ways of simulating a graduation's parameters (Renshaw and Haberman 2007, sections 2 and 3).

A refits Poisson deaths drawn around the fitted deaths. B draws the parameters from the normal
distribution of the estimates. C refits the deaths that resampled deviance residuals imply.
"""

from dataclasses import dataclass

import numpy as np

from xlmort.errors import InputError
from xlmort.graduation.fitting import Graduation
from xlmort.graduation.likelihood import Likelihood
from xlmort.graduation.search import climb, driven_to_zero
from xlmort.numerics.arrays import Bools, Floats
from xlmort.numerics.deviance import deaths_from_residuals
from xlmort.numerics.replicates import DEFAULT_SEED, Execution, Results, replicate

STRATEGIES = {"A": "Poisson refits", "B": "Parameter draws", "C": "Residual refits"}

_BATCH = 250
_STEPS = 20
_RETRY_STEPS = 60
_BARRIERS = (1e-2, 1e-3, 1e-4, 1e-5)
_HALVINGS = 20
_TOLERANCE = 1e-14


@dataclass(frozen=True, eq=False)
class Simulation:
    strategy: str
    parameters: Floats
    """One row for each replicate that did not fail."""
    retried: int
    """Refits that the first attempt left unsettled."""
    failed: int
    """Refits that have no proper maximum."""


def simulate(
    fit: Graduation,
    strategy: str,
    replicates: int = 5000,
    *,
    seed: int = DEFAULT_SEED,
    execution: Execution | None = None,
) -> Simulation:
    """Simulate the parameters under strategy "A", "B" or "C"."""
    if strategy not in STRATEGIES:
        raise InputError(f"The strategy must be A, B or C. It is {strategy!r}.")
    work = _Draws(fit) if strategy == "B" else _Refits(fit, resample=strategy == "C")
    results = replicate(
        work, replicates, name=STRATEGIES[strategy], seed=seed, batch=_BATCH, execution=execution
    )
    failed = np.isnan(results["parameters"]).any(axis=1)
    return Simulation(
        strategy, results["parameters"][~failed], int(results["retried"].sum()), int(failed.sum())
    )


@dataclass(frozen=True)
class _Draws:
    fit: Graduation

    def __call__(self, rng: np.random.Generator, count: int) -> Results:
        return {"parameters": self.fit.model.draw(rng, count), "retried": np.zeros(count, dtype=bool)}


@dataclass(frozen=True)
class _Refits:
    fit: Graduation
    resample: bool

    def __call__(self, rng: np.random.Generator, count: int) -> Results:
        fit, shape = self.fit, (count, len(self.fit.ages))
        if self.resample:
            deaths = deaths_from_residuals(rng.choice(fit.residuals, shape), fit.expected)
        else:
            deaths = rng.poisson(fit.expected, shape).astype(float)
        parameters, retried = refit(fit.likelihood, deaths, fit.model.estimate)
        return {"parameters": parameters, "retried": retried}


def refit(likelihood: Likelihood, deaths: Floats, start: Floats) -> tuple[Floats, Bools]:
    """The estimates for each row of `deaths`, NaN where there are none, and which rows were retried."""
    with np.errstate(all="ignore"):
        parameters, settled = _step_together(likelihood, deaths, start)
        retried = ~settled
        if retried.any():
            parameters[retried], settled[retried] = _retry(likelihood, deaths[retried], start)
        unbounded = driven_to_zero(likelihood, deaths, parameters).any(axis=1) & (likelihood.law.r == 0)
    parameters[~settled | unbounded | ~deaths.any(axis=1)] = np.nan
    return parameters, retried


def _retry(likelihood: Likelihood, deaths: Floats, start: Floats) -> tuple[Floats, Bools]:
    """Allow for a maximum on the boundary, then give what is left to the damped solver.

    With a polynomial term, the best force at an age without deaths may be exactly zero. Those refits are
    as real as the others, and leaving them out would bias the intervals. A shrinking fraction of a death
    at such ages is a logarithmic barrier, which leads to them from inside.
    """
    parameters = start
    for least in _BARRIERS if likelihood.law.r else (0.0,):
        lifted = np.where(deaths > 0, deaths, least)
        parameters, settled = _step_together(likelihood, lifted, parameters)
    for row in np.flatnonzero(~settled):
        maximum = climb(likelihood, lifted[row], parameters[row], _RETRY_STEPS)
        parameters[row], settled[row] = maximum.point, maximum.converged
    return parameters, settled


def _step_together(likelihood: Likelihood, deaths: Floats, start: Floats) -> tuple[Floats, Bools]:
    """Newton steps for the whole batch from `start`. A row drops out when it settles or sticks."""
    parameters = start * np.ones((len(deaths), 1))
    settled = np.zeros(len(deaths), dtype=bool)
    rows = np.arange(len(deaths))
    for _ in range(_STEPS):
        level, gradient, information = likelihood.derivatives(parameters[rows], deaths[rows])
        step, proper = _newton_steps(gradient, information)
        done = np.einsum("ip,ip->i", gradient, step) < _TOLERANCE
        settled[rows[done & proper]] = True
        rows, step, floor = rows[~done], step[~done], (level - 1e-12 * (1 + np.abs(level)))[~done]
        waiting = np.arange(len(rows))
        for halving in range(_HALVINGS):
            trial = parameters[rows[waiting]] + step[waiting] / 2**halving
            climbed = likelihood.value(trial, deaths[rows[waiting]]) >= floor[waiting]
            parameters[rows[waiting[climbed]]] = trial[climbed]
            if not len(waiting := waiting[~climbed]):
                break
        if not len(rows := np.delete(rows, waiting)):
            break
    return parameters, settled


def _newton_steps(gradient: Floats, information: Floats) -> tuple[Floats, Bools]:
    """Steps that climb even at a saddle, and whether each information matrix is positive definite."""
    scale = np.sqrt(np.abs(np.einsum("ipp->ip", information))) + 1e-150
    curvatures, axes = np.linalg.eigh(np.nan_to_num(information / scale[:, :, None] / scale[:, None, :]))
    along = np.einsum("ipq,ip->iq", axes, gradient / scale) / np.maximum(np.abs(curvatures), 1e-15)
    return np.einsum("ipq,iq->ip", axes, along) / scale, curvatures[:, 0] > 0
