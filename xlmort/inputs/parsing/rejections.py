"""The faults found in a list's rows. A row keeps the first that is found in it."""

from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd

from xlmort.errors import InputError
from xlmort.inputs.parsing.column import Column
from xlmort.numerics.arrays import Bools, Floats, Ints


class Rejections:
    def __init__(self, row_numbers: Ints) -> None:
        self.row_numbers = row_numbers
        self.kept: Bools = np.ones(len(row_numbers), dtype=bool)
        self._faults: list[tuple[str, Ints, Callable[[int], str]]] = []

    @property
    def count(self) -> int:
        return int(np.count_nonzero(~self.kept))

    def add(self, bad: Bools, reason: str, column: Column, problem: str | Callable[[int], str]) -> None:
        """`problem` completes "Members!D214: the end date 2009-03-01 ..."."""

        def detail(position: int) -> str:
            return column.complaint(position, problem if isinstance(problem, str) else problem(position))

        if (positions := np.flatnonzero(bad & self.kept)).size:
            self.kept[positions] = False
            self._faults.append((reason, positions, detail))

    def require(self, column: Column) -> None:
        self.add(column.blank, f"missing {column.name}", column, "is missing. Fill it in.")

    def numbers(self, column: Column, *, blanks: bool = False) -> Floats:
        numbers = column.numbers()
        if not blanks:
            self.require(column)
        self.add(
            np.isnan(numbers) & ~column.blank,
            f"unreadable {column.name}",
            column,
            "is not a number. Mend it.",
        )
        return numbers

    def table(self) -> pd.DataFrame:
        rows = [
            (int(self.row_numbers[i]), reason, detail(i)) for reason, at, detail in self._faults for i in at
        ]
        return pd.DataFrame(sorted(rows), columns=["row", "reason", "detail"])

    def summary(self) -> str:
        """How many rows have each fault, and an example of the commonest."""
        counts: Counter[str] = Counter()
        for reason, positions, _ in self._faults:
            counts[reason] += len(positions)
        _, positions, detail = max(self._faults, key=lambda fault: len(fault[1]))
        listed = "; ".join(f"{reason}: {count:,}" for reason, count in counts.most_common())
        return f"{detail(positions[0])} In all, {self.count:,} of {len(self.kept):,} rows are bad ({listed})."

    def refuse_any(self) -> None:
        if self.count:
            raise InputError(self.summary())
