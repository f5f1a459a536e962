"""Percentiles of annuities and reserves, restated as percentages of a standard table."""

import numpy as np
import pandas as pd

from xlmort.numerics.arrays import Floats
from xlmort.population.distribution import Percentiles
from xlmort.valuation.basis import Basis
from xlmort.valuation.equivalent import equivalent_percentages
from xlmort.valuation.portfolio import Portfolio
from xlmort.valuation.tables import StandardTable


def percentages_of(
    table: StandardTable, percentiles: Percentiles, basis: Basis, portfolio: Portfolio | None, of: str = "q"
) -> Floats:
    """The percentage that gives each value, so a higher value has a lower one.

    The first row is for the central projection, and the rest for the probabilities. There is a column for
    each age, and then one for the `portfolio`. `table` must hold one set of rates for everybody.
    """
    books = [Portfolio(pd.DataFrame({"age": [age]})) for age in percentiles.ages]
    values = np.vstack([percentiles.annuity.central, percentiles.annuity.values])
    if portfolio is not None and (reserve := percentiles.reserve) is not None:
        books.append(portfolio)
        values = np.hstack([values, np.vstack([reserve.central, reserve.values])])
    pairs = zip(books, values.T, strict=True)
    return np.column_stack(
        [equivalent_percentages(table, book, basis, targets, of) for book, targets in pairs]
    )
