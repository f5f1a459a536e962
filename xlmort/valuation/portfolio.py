"""The lives to be valued, and their benefits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlmort.errors import InputError, warn
from xlmort.numerics.arrays import Floats
from xlmort.valuation.mortality import Mortality

BENEFIT_COLUMNS = (
    "pension_age",
    "guarantee",
    "escalation",
    "spouse_fraction",
    "proportion_married",
    "age_difference",
)


@dataclass(frozen=True, eq=False)
class Portfolio:
    """One row a life: exact `age`, yearly `pension` (1 if absent), `sex` and any factors.

    Optional columns, in which NaN means the default:

    - `pension_age`: a younger life is deferred until then (none).
    - `guarantee`: years still to be paid whether or not the life survives, counted for a deferred life
      from reaching pension age (0).
    - `escalation`: the life's own rate of increase, in deferment too (the basis's).
    - `spouse_fraction`: the share paid to a spouse of the other sex from the member's death (0).
    - `proportion_married`: the chance that there is a spouse at the valuation date (1).
    - `age_difference`: the member's age less the spouse's (0).
    """

    frame: pd.DataFrame

    def __post_init__(self) -> None:
        if not len(self.frame):
            raise InputError("The portfolio has no lives to value.")
        if "age" not in self.frame or not (self.frame["age"] >= 0).all():
            raise InputError("Every life in the portfolio needs an age of zero or more.")
        if "pension" in self.frame and not (self.frame["pension"] >= 0).all():
            raise InputError("Every life in the portfolio needs a pension of zero or more.")
        if not self.pensions.any():
            raise InputError("Every pension in the portfolio is zero, so there is nothing to value.")

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def ages(self) -> Floats:
        return self.column("age", np.nan)

    @property
    def pensions(self) -> Floats:
        return self.column("pension", 1.0)

    @property
    def spouses_pensions(self) -> Floats:
        """The expected yearly amount that reverts to a spouse."""
        return self.pensions * self.column("spouse_fraction", 0.0) * self.column("proportion_married", 1.0)

    def column(self, name: str, default: float) -> Floats:
        if name not in self.frame:
            return np.full(len(self.frame), default)
        values = self.frame[name].to_numpy(dtype=float)
        return np.where(np.isnan(values), default, values)

    def warn_outside(self, mortality: Mortality, what: str) -> None:
        """Count the lives at ages for which `what`, such as "the model's data", has nothing to say."""
        if mortality.fitted_ages is None:
            return
        low, high = mortality.fitted_ages
        outside = (self.ages < low - 1e-9) | (self.ages > high + 1e-9)
        if outside.any():
            share = self.pensions[outside].sum() / self.pensions.sum()
            warn(
                f"{outside.sum():,} of the {len(self):,} lives valued ({share:.2%} of pensions) are outside "
                f"ages {low:.4g} to {high:.4g}, the range of {what}. They are valued on rates extended "
                "to their ages."
            )
