"""The generalised Lee-Carter model and its changes of measure (Biffis and Denuit 2005, 2.3 and 2.4)."""

from dataclasses import dataclass, replace

import numpy as np

from xlmort.errors import InputError
from xlmort.numerics.arrays import Floats, Ints
from xlmort.population.risk_neutral.diffusion import Diffusion

MEASURES = ("risk-neutral", "real-world", "drift-only", "intensity-only")
HIGHEST_FORCE = 50.0
"""Death within the year is then certain, to every digit."""


@dataclass(frozen=True, eq=False)
class GeneralisedLeeCarter:
    """mu(x, t) = exp(alpha(x) + beta(x) . kappa(t)), where kappa is a diffusion: equation 6."""

    ages: Ints
    alpha: Floats
    beta: Floats
    """Dimensions by ages."""
    year: int
    """The last calendar year whose index is known."""
    kappa: Floats
    """The index in that year."""
    diffusion: Diffusion

    def forces(self, kappa: Floats) -> Floats:
        """(..., ages), for indices (..., dimensions)."""
        result: Floats = np.exp(np.minimum(self.alpha + kappa @ self.beta, np.log(HIGHEST_FORCE)))
        return result


@dataclass(frozen=True, eq=False)
class RiskNeutralModel:
    """A real-world model and a change of measure.

    `eta` is the market price of the index's risk, which changes its drift (equation 13). The intensity is
    multiplied by phi = exp(a(x) + b(x) . kappa), which leaves it of Lee-Carter form (equations 11 and 12).
    """

    real_world: GeneralisedLeeCarter
    eta: Floats
    a: Floats
    b: Floats

    def under(self, measure: str = "risk-neutral") -> GeneralisedLeeCarter:
        """The model under one of `MEASURES`: both changes, neither, or one alone."""
        if measure not in MEASURES:
            raise InputError(f"The measure must be one of: {', '.join(MEASURES)}. It is {measure!r}.")
        model = self.real_world
        if measure in ("risk-neutral", "drift-only"):
            model = replace(model, diffusion=model.diffusion.under(self.eta))
        if measure in ("risk-neutral", "intensity-only"):
            model = replace(model, alpha=model.alpha + self.a, beta=model.beta + self.b)
        return model
