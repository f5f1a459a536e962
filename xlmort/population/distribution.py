"""Percentiles of annuities, life expectancies and a reserve, however they were found."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xlmort.errors import InputError
from xlmort.numerics.arrays import Floats
from xlmort.numerics.quantiles import harrell_davis

PROBABILITIES = (0.005, 0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975, 0.995)
_SECTIONS = 15


@dataclass(frozen=True, eq=False)
class Distribution:
    """Of several quantities, which are the last axis of every array but `probabilities`."""

    probabilities: Floats
    central: Floats
    """On the central projection."""
    values: Floats
    """One row a probability."""
    std_errors: Floats
    """Monte Carlo standard errors of `values`. NaN for a formula."""
    sample: Floats | None = None

    @classmethod
    def of_sample(
        cls, sample: Floats, central: Floats, probabilities: Floats, group: int = 1
    ) -> "Distribution":
        """Harrell-Davis quantiles. If the rows come in dependent groups, whole groups are jackknifed."""
        found = harrell_davis(sample, probabilities)
        if group == 1:
            return cls(probabilities, central, found.values, found.std_errors, sample)
        count = min(_SECTIONS, len(sample) // group)
        section = np.arange(len(sample)) // group % count
        without = [harrell_davis(sample[section != i], probabilities).values for i in range(count)]
        return cls(
            probabilities, central, found.values, np.sqrt((count - 1) * np.var(without, axis=0)), sample
        )

    def __getitem__(self, columns: slice) -> "Distribution":
        sample = None if self.sample is None else self.sample[:, columns]
        values, std_errors = self.values[:, columns], self.std_errors[:, columns]
        return Distribution(self.probabilities, self.central[columns], values, std_errors, sample)

    def at(self, probability: float) -> Floats:
        """One of the `probabilities` that were asked for."""
        row: Floats = self.values[self.probabilities.tolist().index(probability)]
        return row


@dataclass(frozen=True, eq=False)
class Percentiles:
    ages: Floats
    outputs: Distribution
    """The annuity at each age, the life expectancy at each age, and then the reserve if there is one."""

    @property
    def annuity(self) -> Distribution:
        return self.outputs[: len(self.ages)]

    @property
    def life_expectancy(self) -> Distribution:
        return self.outputs[len(self.ages) : 2 * len(self.ages)]

    @property
    def reserve(self) -> Distribution | None:
        return self.outputs[2 * len(self.ages) :] if len(self.outputs.central) > 2 * len(self.ages) else None

    def table(self) -> pd.DataFrame:
        """One row for each age and probability."""
        probabilities = self.outputs.probabilities
        both = {"annuity": self.annuity, "life_expectancy": self.life_expectancy}
        columns = {
            "age": np.repeat(self.ages, len(probabilities)),
            "probability": np.tile(probabilities, len(self.ages)),
            **{name: each.values.T.ravel() for name, each in both.items()},
            **{f"central_{name}": np.repeat(each.central, len(probabilities)) for name, each in both.items()},
        }
        if self.outputs.sample is not None:
            columns |= {f"{name}_std_error": each.std_errors.T.ravel() for name, each in both.items()}
        return pd.DataFrame(columns)


def checked_probabilities(probabilities: ArrayLike) -> Floats:
    levels = np.asarray(probabilities, dtype=float).ravel()
    if not len(levels) or not ((levels > 0) & (levels < 1)).all():
        raise InputError("Probabilities must lie strictly between 0 and 1: write 99.5% as 0.995.")
    return levels
