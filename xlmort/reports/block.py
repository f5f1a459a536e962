"""A block: what a worksheet function returns. Name/value rows, a blank row, then one table."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

Value = str | float | bool | None
Rows = list[list[Value]]


@dataclass(frozen=True)
class Block:
    values: Mapping[str, object] = field(default_factory=dict)
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    """NaN and None are blank cells."""

    def rows(self, settings: Mapping[str, object] | None = None, warnings: Iterable[str] = ()) -> Rows:
        """A rectangle of plain values: the results, the settings used, a `warning` row each, the table."""
        named = {**self.values, **{k: v for k, v in (settings or {}).items() if k not in self.values}}
        rows: list[list[object]] = [[name, value] for name, value in named.items()]
        rows += [["warning", text] for text in warnings]
        if len(self.table.columns):
            rows += [[], list(self.table.columns), *self.table.to_numpy(dtype=object).tolist()]
        width = max(map(len, rows))
        return [[*map(plain, row), *[None] * (width - len(row))] for row in rows]


def plain(value: object) -> Value:
    """A cell's value as a built-in type. Missing values are None."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return None
    return value if isinstance(value, str | int | float) else str(value)
