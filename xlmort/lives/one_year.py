"""Mis-estimation risk over a short horizon, after the outline of Richards (2021).

Each replicate simulates the survivors over the horizon, appends that experience to the data, refits, and
revalues the same portfolio at the same date. The spread is how far new data could move the reserve.
"""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from xlmort.errors import FitError, InputError, warn
from xlmort.lives.factors import design_matrix
from xlmort.lives.fit import LivesFit, best_maximum
from xlmort.lives.likelihood import Likelihood, Points, points_of
from xlmort.lives.model import LifeModel
from xlmort.lives.simulation import time_of_death
from xlmort.numerics.arrays import Floats, Ints
from xlmort.numerics.newton import maximise
from xlmort.numerics.quadrature import gauss_legendre
from xlmort.numerics.replicates import (
    DEFAULT_SEED,
    Execution,
    Results,
    random_stream,
    replicate,
    warn_of_left_out,
)
from xlmort.valuation.basis import Basis
from xlmort.valuation.fast import FastValuation
from xlmort.valuation.improvement import base_of
from xlmort.valuation.misestimation import ParameterDraws, Valuations, require_normality
from xlmort.valuation.mortality import Mortality
from xlmort.valuation.portfolio import Portfolio
from xlmort.valuation.revaluation import Revaluation

REFIT_TOLERANCE = 1e-4
"""In standard errors: how far a fast refit may be from a full one."""
_NAME, _BATCH = "One-year refits", 50
_REFITS_CHECKED = 2


@dataclass(frozen=True, eq=False)
class OneYearView:
    valuations: Valuations
    refit_error: float
    """The largest gap, in standard errors, between a fast refit and a full one from cold."""
    failed: int
    """Replicates with no proper maximum even from cold. They are left out."""


@dataclass(frozen=True, eq=False)
class NewExperience:
    """The lives who will be observed, and the data as it will stand if none of them dies."""

    fit: LivesFit
    lives: pd.DataFrame
    """As spells that last the whole horizon, or until the end of the fitted ages."""
    design: Floats
    """Terms by lives, at the valuation date."""
    drift: Floats
    """How that design changes in a year."""
    spans: Floats
    no_deaths: Points

    @classmethod
    def of(
        cls, fit: LivesFit, model: LifeModel, lives: pd.DataFrame, years: float, ages: tuple[float, float]
    ) -> "NewExperience":
        lives = lives[(lives["age"] >= ages[0]) & (lives["age"] < ages[1])]
        lives = lives.drop_duplicates("life") if "life" in lives else lives
        if lives.empty:
            raise InputError("No survivor is within the fitted ages, so there is no experience to simulate.")
        at, time = lives["age"].to_numpy(float), model.time or 0.0
        spells = lives[list(model.factors)].assign(
            entry_age=at, exit_age=np.minimum(at + years, ages[1]), dead=False, birth_year=time - at
        )
        spells = spells.sort_values(["entry_age", *model.factors], ignore_index=True)
        before, now, after = (
            design_matrix(
                model.terms, {**spells, "age": spells["entry_age"] + t, "time": time + t}, len(spells)
            )
            for t in (-1, 0, 1)
        )
        if np.abs(before + after - 2 * now).max() > 1e-6:
            raise InputError("The one-year view cannot simulate an interaction of age and time. Remove it.")
        points = points_of(pd.concat([fit.spells, spells]), model.terms)
        spans = (spells["exit_age"] - spells["entry_age"]).to_numpy()
        return cls(fit, spells, now, after - now, spans, points)

    def deaths(self, parameters: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Who dies, and how long after the valuation date. Any trend continues over the horizon."""
        law, count = self.fit.model.law, len(self.design)
        eta, slope, own = (
            parameters[:count] @ self.design,
            parameters[:count] @ self.drift,
            parameters[count:],
        )
        hazards = rng.standard_exponential(len(eta))
        dead = np.flatnonzero(hazards < law.integrated_hazard(eta, slope, self.spans, own))
        return dead, time_of_death(law, eta[dead], slope[dead], own, hazards[dead], self.spans[dead])

    def refit(self, dead: Ints, times: Floats) -> Floats:
        """Each death adds a point, and takes away the time not lived. NaN if there is no proper maximum."""
        nodes, weights = gauss_legendre(2 + int(self.spans.max() > 1.01) * 2)
        unlived = self.spans[dead] - times
        at = times + unlived * np.append(0, nodes)[:, None]
        design = self.design[:, None, dead] + self.drift[:, None, dead] * at
        counts = np.outer(np.append(1, 0 * nodes), np.ones(len(dead)))
        changes = Points(
            design.reshape(len(design), -1), counts.ravel(), -np.outer(np.append(0, weights), unlived).ravel()
        )
        likelihood = Likelihood(self.fit.model.law, Points.joined([self.no_deaths, changes]))
        found = maximise(
            likelihood.derivatives, self.fit.model.estimate, value=likelihood.value, tolerance=1e-5
        )
        if not found.converged:
            return self.refit_in_full(dead, times)
        # One more step, already paid for, squares what error is left.
        return found.point + np.linalg.solve(found.information, found.gradient)

    def refit_in_full(self, dead: Ints, times: Floats) -> Floats:
        """With no short cut: a cold fit to the old spells and the new."""
        new = self.lives.copy()
        new.loc[dead, "dead"] = True
        new.loc[dead, "exit_age"] = new["entry_age"].to_numpy()[dead] + times
        model = self.fit.model
        points = points_of(pd.concat([self.fit.spells, new]), model.terms)
        try:
            return best_maximum(model.law, model.terms, points)[0].point
        except FitError:
            return np.full(len(model.estimate), np.nan)


@dataclass(frozen=True, eq=False)
class _Replicates:
    experience: NewExperience
    draws: ParameterDraws
    fast: FastValuation

    def __call__(self, rng: np.random.Generator, count: int) -> Results:
        refits = np.array([self.experience.refit(*self.simulate(rng)) for _ in range(count)])
        good = np.isfinite(refits).all(axis=1)
        reserves = self.fast(np.where(good[:, None], refits, self.draws.estimate))
        return {"parameters": refits, "reserves": reserves, "good": good}

    def simulate(self, rng: np.random.Generator) -> tuple[Ints, Floats]:
        return self.experience.deaths(self.draws(rng, 1)[0], rng)


def misestimation_var(
    fit: LivesFit,
    mortality: Mortality,
    portfolio: Portfolio,
    basis: Basis,
    *,
    observed: pd.DataFrame | None = None,
    ages: tuple[float, float] = (0, np.inf),
    years: float = 1,
    parameter_risk: bool = True,
    replicates: int = 5000,
    seed: int = DEFAULT_SEED,
    execution: Execution | None = None,
) -> OneYearView:
    """`mortality` is the fit's model at the valuation date, under any improvements.

    The new experience is that of `observed` (by default the portfolio) between the exact `ages`. With
    `parameter_risk` it is simulated from drawn parameters, and otherwise from the best estimate.
    """
    model = cast(LifeModel, base_of(mortality))
    lives = portfolio.frame if observed is None else model.adopt(observed)[1]
    draws, revaluation = ParameterDraws.of(mortality), Revaluation(mortality, portfolio, basis)
    truth = replace(draws, root=draws.root * parameter_risk)
    work = _Replicates(
        NewExperience.of(fit, model, lives, years, ages), truth, revaluation.fast(draws.probes())
    )
    require_normality(draws, work.fast)
    # A refit is many small NumPy calls, over which threads only fight for the interpreter's lock.
    execution = replace(execution or Execution(), threads=1)
    results = replicate(work, replicates, name=_NAME, seed=seed, batch=_BATCH, execution=execution)
    good = results["good"]
    mend = "Use a simpler law or fewer factors."
    warn_of_left_out(replicates - int(good.sum()), replicates, "The model could not be refitted", mend)
    parameters, reserves = results["parameters"][good], results["reserves"][good]
    reserves, agreement = revaluation.checked(parameters, reserves)
    valuations = Valuations(revaluation.labels, revaluation.best_estimates, reserves, agreement)
    return OneYearView(
        valuations, _refit_error(work, results["parameters"], seed), replicates - len(reserves)
    )


def _refit_error(work: _Replicates, parameters: Floats, seed: int) -> float:
    """The first replicates are drawn again from their stream, and refitted in full."""
    rng, experience = random_stream(seed, _NAME), work.experience
    full = np.array([experience.refit_in_full(*work.simulate(rng)) for _ in range(_REFITS_CHECKED)])
    error = float(np.max(np.abs(full - parameters[:_REFITS_CHECKED]) / experience.fit.std_errors))
    if not error <= REFIT_TOLERANCE:
        warn(
            f"A fast refit and a full one are {error:.1e} standard errors apart. Do not rely on this result."
        )
    return error
