"""The Poisson likelihood of deaths by age (Renshaw and Haberman 2007, equation 3) and its derivatives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.graduation.law import Law
from xlmort.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The sum over ages of d log mu - e mu. Parameters and deaths may share a leading axis of replicates."""

    law: Law
    ages: Floats
    """The exact ages at which the rows' rates apply."""
    exposure: Floats

    @cached_property
    def terms(self) -> Floats:
        return self.law.terms(self.ages)

    def value(self, parameters: Floats, deaths: Floats) -> Floats:
        """-inf unless the force is above zero at every age."""
        return self._value(self.law.parts(parameters, self.terms)[0], deaths)

    def derivatives(self, parameters: Floats, deaths: Floats) -> tuple[Floats, Floats, Floats]:
        """The value, the gradient and the observed information.

        With g = d mu / d theta, the gradient is the sum of (d/mu - e) g, and the information is the sum
        of d g g' / mu^2 less (d/mu - e) times the second derivative of mu.
        """
        r = self.law.r
        force, exponential = self.law.parts(parameters, self.terms)
        slopes = self.law.slopes(exponential, self.terms)
        excess = deaths / force - self.exposure
        gradient = np.einsum("...x,...xp->...p", excess, slopes)
        information = _weighted_square(slopes / force[..., None], deaths)
        information[..., r:, r:] -= _weighted_square(self.terms[:, r:], excess * exponential)
        return self._value(force, deaths), gradient, information

    def expected_information(self, parameters: Floats) -> Floats:
        """The sum of e g g' / mu (sections 3 and 4)."""
        force, exponential = self.law.parts(parameters, self.terms)
        return _weighted_square(self.law.slopes(exponential, self.terms), self.exposure / force)

    def _value(self, force: Floats, deaths: Floats) -> Floats:
        positive = force > 0
        total = (deaths * np.log(np.where(positive, force, 1.0)) - self.exposure * force).sum(axis=-1)
        return np.where(positive.all(axis=-1), total, -np.inf)


def _weighted_square(columns: Floats, weights: Floats) -> Floats:
    return np.swapaxes(columns * weights[..., None], -1, -2) @ columns
