"""A rectangle of cells and where it came from: what every reader takes, from a range or a file."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class ErrorCell:
    """A cell that holds an error such as #N/A, or a formula with no stored value."""

    text: str


@dataclass(frozen=True, eq=False)
class Cells:
    """Cell values: None (blank), str, bool, int, float, date, datetime or `ErrorCell`."""

    values: NDArray[np.object_]
    """Rows by columns."""
    sheet: str
    """What messages call the place: the sheet, the text file or the function's argument."""
    top: int = 1
    left: int = 1
    """The sheet's row and column numbers of the first cell."""
    date1904: bool = False
    """Whether serial dates count from 1904."""
    path: Path | None = None

    @classmethod
    def from_rows(cls, rows: Sequence[Sequence[object]], sheet: str, **place: Any) -> "Cells":
        """Short rows are padded with blanks."""
        width = max(map(len, rows), default=0)
        values = np.full((len(rows), width), None, dtype=object)
        if width:
            values[:] = [row if len(row) == width else [*row, *[None] * (width - len(row))] for row in rows]
        return cls(values, sheet, **place)

    def address(self, row: int, column: int) -> str:
        """Such as "Members!D214", for positions counted from zero in `values`."""
        letters, number = "", self.left + column
        while number:
            number, remainder = divmod(number - 1, 26)
            letters = chr(ord("A") + remainder) + letters
        return f"{self.sheet}!{letters}{self.top + row}"


def canonical_name(text: object) -> str:
    """Names ignore case, and a space equals an underscore."""
    return "_".join(str(text).replace("_", " ").casefold().split())
