"""Excel's values as the engine's cells, and the engine's results as values that Excel can show."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlmort.inputs.cells import ErrorCell
from xlmort.reports.block import Rows, Value

Shown = str | float | bool | ErrorCell
"""A cell of a formula's result. A blank is empty text, because Excel shows an empty value as 0."""

LONGEST_TEXT = 255
"""Longer text anywhere in the array that a VBA function returns turns the whole result into #VALUE!."""

ERROR_NUMBERS = {
    "#NULL!": 2000,
    "#DIV/0!": 2007,
    "#VALUE!": 2015,
    "#REF!": 2023,
    "#NAME?": 2029,
    "#NUM!": 2036,
    "#N/A": 2042,
    "#GETTING_DATA": 2043,
    "#SPILL!": 2045,
    "#CONNECT!": 2046,
    "#BLOCKED!": 2047,
    "#UNKNOWN!": 2048,
    "#FIELD!": 2049,
    "#CALC!": 2050,
}
"""The numbers of VBA's CVErr."""

COM_ERROR_BASE = 0x800A0000 - 2**32
"""COM carries an error cell as this plus its number, in an int. Every number in a cell comes as a float."""
_ERROR_TEXTS = {number: text for text, number in ERROR_NUMBERS.items()}


def from_excel(value: Any) -> NDArray[np.object_]:
    """A value, a row or rows, as COM delivers them, with errors as `ErrorCell` and empty text as None."""
    if not isinstance(value, list | tuple):
        value = [value]
    if not value or not isinstance(value[0], list | tuple):
        value = [value]
    values = np.empty((len(value), len(value[0])), dtype=object)
    values[:] = value
    flat = values.reshape(-1)
    if int in set(map(type, flat)):
        flat[:] = [_error_or_number(cell) if type(cell) is int else cell for cell in flat]
    flat[flat == ""] = None
    return values


def _error_or_number(value: int) -> ErrorCell | float:
    number = value - COM_ERROR_BASE
    return ErrorCell(_ERROR_TEXTS.get(number, "an error")) if 0 <= number <= 0xFFFF else float(value)


def for_excel(rows: Rows) -> list[list[Shown]]:
    """A result as it spills. A bare number that is missing or infinite is an error, never a blank or 0."""
    if not any(isinstance(value, str) for row in rows for value in row):
        return [[_bare_number(value) for value in row] for row in rows]
    return [[_block_cell(value) for value in line] for row in rows for line in _wrapped(row)]


def failure(sentence: str) -> list[list[Shown]]:
    """A true error, so that it propagates, and beside it the sentence in as many cells as it needs."""
    return [[ErrorCell("#VALUE!"), *_pieces(sentence)]]


def _bare_number(value: Value) -> Shown:
    if value is None:
        return ErrorCell("#N/A")
    return float(value) if math.isfinite(float(value)) else ErrorCell("#NUM!")


def _block_cell(value: Value) -> Shown:
    if value is None:
        return ""
    if isinstance(value, str):
        return value if _length(value) <= LONGEST_TEXT else f"{_pieces(value)[0]}..."
    if isinstance(value, bool):
        return value
    return float(value) if math.isfinite(value) else "infinity" if value > 0 else "minus infinity"


def _wrapped(row: list[Value]) -> Sequence[Sequence[Value]]:
    """A long warning takes several rows."""
    if row[0] == "warning" and isinstance(row[1], str) and _length(row[1]) > LONGEST_TEXT:
        return [[row[0], piece, *row[2:]] for piece in _pieces(row[1])]
    return [row]


def _pieces(text: str) -> list[str]:
    width = LONGEST_TEXT - len("...")
    return textwrap.wrap(text, width if _length(text) == len(text) else width // 2, break_on_hyphens=False)


def _length(text: str) -> int:
    """Excel counts UTF-16 units."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2
