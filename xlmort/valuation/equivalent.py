"""Percentages of a standard table that give the same reserve (Richards 2016, Appendix 4)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xlmort.errors import InputError
from xlmort.numerics.arrays import Floats
from xlmort.numerics.quantiles import harrell_davis
from xlmort.valuation.basis import Basis
from xlmort.valuation.improvement import Improvement, improved
from xlmort.valuation.misestimation import Valuations
from xlmort.valuation.mortality import Mortality
from xlmort.valuation.portfolio import Portfolio
from xlmort.valuation.reserve import collapse_ages, discounted
from xlmort.valuation.streams import streams_of
from xlmort.valuation.tables import StandardTable

SEXES = ("male", "female")
_TOLERANCE = 1e-11
_WIDEST = np.log(1000.0)
_STEP = 1e-4
_MOST_STEPS = 60


class TableValuation:
    """A portfolio made ready for valuing on many percentages of a table.

    Any improvements apply on top of the percentage, as they do on top of the model that it stands for.
    """

    def __init__(
        self,
        table: StandardTable,
        portfolio: Portfolio,
        basis: Basis,
        *,
        of: str = "q",
        improvements: Mapping[str, Improvement] | None = None,
    ) -> None:
        by = "sex" if "sex" in portfolio.frame else None
        if by and "all" in table.tables:
            table = replace(table, tables=dict.fromkeys(SEXES, table.tables["all"]))
        self.table, self._of, self._improvements = table, of, improvements
        mortality = improved(table, improvements)
        streams = collapse_ages(streams_of(portfolio, mortality, basis, by), mortality, basis)
        self._payments = list(discounted(streams, mortality, basis))
        self.labels = tuple(dict.fromkeys(part.label for part in streams))

    def mortality(self, percentages: Sequence[float]) -> Mortality:
        """One percentage for everybody, or one for each of `labels`."""
        own = dict(zip(self.labels, percentages, strict=False))
        tables = {k: t.scaled(own.get(k, percentages[0]), self._of) for k, t in self.table.tables.items()}
        return improved(replace(self.table, tables=tables), self._improvements)

    def reserves(self, percentages: Sequence[float]) -> Floats:
        """The reserve for the members of each of `labels`, with their spouses."""
        mortality, reserves = self.mortality(percentages), np.zeros(len(self.labels))
        for part in self._payments:
            reserves[self.labels.index(part.streams.label)] += part.expected(mortality)
        return reserves

    def solve(self, targets: Floats) -> Floats:
        """For each row of reserves, the percentages that give it (equations 21 and 22).

        One column asks for one percentage for everybody. One for each of `labels` asks for one for each
        sex, and these are solved together, since a member's spouse is of the other sex. Broyden's method
        on logarithms carries its slopes from row to row, so that each takes only a few valuations.
        """
        count = targets.shape[1]

        def logs_at(point: Floats) -> Floats:
            reserves = self.reserves(np.exp(point).tolist())
            return np.log(np.maximum(reserves if count > 1 else reserves.sum(keepdims=True), 1e-300))

        point: Floats = np.zeros(count)
        logs = logs_at(point)
        slopes = np.stack([(logs_at(_STEP * unit) - logs) / _STEP for unit in np.eye(count)], axis=1)
        if not (np.diag(slopes) < -1e-9).all():
            raise InputError(
                f"No payment depends on {self.table.name}, so no percentage of it is equivalent."
            )
        solutions = np.empty(targets.shape)
        for row, target in enumerate(np.log(np.maximum(targets, 1e-300))):
            for _ in range(_MOST_STEPS):
                step = np.clip(np.linalg.lstsq(slopes, target - logs, rcond=None)[0], -1, 1)
                if (
                    np.abs(target - logs).max() < _TOLERANCE
                    or np.abs(point).max() > _WIDEST
                    or not step.any()
                ):
                    break
                point, before, logs = point + step, logs, logs_at(point + step)
                if np.abs(step).max() > 1e-7:
                    slopes += np.outer(logs - before - slopes @ step, step) / (step @ step)
            if not np.abs(target - logs).max() < _TOLERANCE:
                raise InputError(
                    f"No percentage of {self.table.name} from 0.1% to 100,000% gives a reserve of "
                    f"{targets[row].sum():,.6g}. Check that the table covers the portfolio's ages and is "
                    "on the right scale."
                )
            solutions[row] = np.exp(point)
        return solutions


def equivalent_percentages(
    table: StandardTable, portfolio: Portfolio, basis: Basis, reserves: ArrayLike, of: str = "q"
) -> Floats:
    """For each reserve, the one percentage of the table (0.885 for 88.5%) that gives it."""
    targets = np.asarray(reserves, dtype=float).reshape(-1, 1)
    return TableValuation(table, portfolio, basis, of=of).solve(targets)[:, 0]


@dataclass(frozen=True, eq=False)
class Equivalents:
    """Rows of `basis`, then `male`, `female` and `combined`. A sex with no pensions is NaN."""

    percentages: pd.DataFrame
    reserves: pd.DataFrame


def equivalents(table: TableValuation, valuations: Valuations, level: float = 0.995) -> Equivalents:
    """The paper's Table 15: the best estimate, then if there are draws the 95% interval and the stress.

    Each sex's percentiles are those of its own reserve, so the two stresses together are more severe
    than the combined one.
    """
    rows = ["best estimate"]
    targets = np.array([[*valuations.best_estimates, valuations.best_estimate]])
    if len(valuations.reserves):
        rows += ["95% interval, low", "95% interval, high", f"{100 * level:.6g}% stress"]
        sample = np.column_stack([valuations.reserves, valuations.totals])
        targets = np.vstack([targets, harrell_davis(sample, [0.975, 0.025, level]).values])
    reserves = pd.DataFrame(targets, columns=[*valuations.labels, "combined"])
    reserves = reserves.reindex(columns=[*SEXES, "combined"])
    percentages = reserves * np.nan
    percentages["combined"] = table.solve(targets[:, -1:])[:, 0]
    sexes = [sex for sex in table.labels if sex in SEXES and reserves[sex].iloc[0] > 0]
    if len(sexes) == 1:
        percentages[sexes[0]] = percentages["combined"]
    elif sexes:
        percentages[sexes] = table.solve(reserves[sexes].to_numpy())
    for frame in (percentages, reserves):
        frame.insert(0, "basis", rows)
    return Equivalents(percentages, reserves)
