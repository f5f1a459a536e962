"""What the valuation needs from a model or a table. Everything that can be valued offers this."""

from collections.abc import Mapping
from typing import Protocol, runtime_checkable

from xlmort.numerics.arrays import Floats

MAX_AGE = 120

RiskCell = Mapping[str, str | float | Floats]
"""Each factor's value: text for a level such as "male", and for a covariate a number or one a life (n, 1)."""


class Survival(Protocol):
    """The mortality of one risk cell, from the valuation date on."""

    @property
    def max_age(self) -> float:
        """Nobody is alive beyond this age."""

    @property
    def stepwise(self) -> bool:
        """Whether the force jumps at birthdays or at anniversaries of the valuation date."""

    def integrated_hazard(self, ages: Floats, times: Floats) -> Floats:
        """-log tPx, for `ages` (n, 1) at the valuation date and `times` (n, k) or (1, k).

        The result is a new (n, k) array, or (draws, n, k) for a batch of parameters. It is finite,
        though of no meaning, past `max_age`.
        """


class Mortality(Protocol):
    """A fitted model, a typed-in model, a projection or a standard table."""

    @property
    def factors(self) -> tuple[str, ...]:
        """The portfolio columns that decide a life's risk cell."""

    @property
    def fitted_ages(self) -> tuple[float, float] | None:
        """The exact ages between which it rests on data, if known."""

    def survival(self, cell: RiskCell) -> Survival:
        """Raises `InputError` for a level that it does not know."""


@runtime_checkable
class EstimatedMortality(Mortality, Protocol):
    """A model whose parameters have a covariance matrix, and so a mis-estimation risk."""

    @property
    def estimate(self) -> Floats: ...

    @property
    def covariance(self) -> Floats | None: ...

    def survival(self, cell: RiskCell, parameters: Floats | None = None) -> Survival:
        """With `parameters` (draws, p) in place of the estimate, hazards gain a leading axis of draws."""
