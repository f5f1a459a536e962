"""The results that the examples gave when this version was made, and the comparison with them."""

import json
import math
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from pathlib import Path

from xlmort.inputs.cells import Cells, ErrorCell
from xlmort_udfs.tour import examples
from xlmort_udfs.values import for_excel

Stored = list[list[str | float | bool]]

FILE = Path(__file__).with_name("results.json")
RELATIVE_TOLERANCE = 1e-6
ABSOLUTE_TOLERANCE = 1e-9
"""Processors and builds of NumPy round differently, and a fit stops within a tolerance of its optimum."""
_DIGITS = 12


def load() -> dict[str, Stored]:
    stored: dict[str, Stored] = json.loads(FILE.read_text(encoding="utf-8"))
    return stored


def calculate() -> dict[str, Stored]:
    """Every example's result now, as Excel shows it."""
    return {
        function.name: [[_stored(cell) for cell in row] for row in for_excel(examples.result(function))]
        for function in examples.functions_in_order()
    }


def _stored(cell: str | float | bool | ErrorCell) -> str | float | bool:
    if isinstance(cell, ErrorCell):
        raise ValueError(f"An example's result holds {cell.text}.")
    return float(f"{cell:.{_DIGITS}g}") if isinstance(cell, float) else cell


def as_json(results: Mapping[str, Stored]) -> str:
    """One row a line, so that a change reads well in a diff."""
    entries = (
        f'"{name}": [\n' + ",\n".join(json.dumps(row, separators=(",", ":")) for row in rows) + "\n]"
        for name, rows in results.items()
    )
    return "{\n" + ",\n".join(entries) + "\n}\n"


def first_difference(found: Cells, expected: Sequence[Sequence[object]]) -> str | None:
    """A sentence on the first cell that is not as expected, or None if every cell is."""
    for row, (values, wanted) in enumerate(zip_longest(found.values.tolist(), expected, fillvalue=())):
        for column, (value, target) in enumerate(zip_longest(values, wanted)):
            if not _agree(value, target):
                return f"{found.address(row, column)} is {_shown(value)}, and should be {_shown(target)}."
    return None


def _agree(value: object, target: object) -> bool:
    if isinstance(value, int | float) and isinstance(target, int | float):
        return math.isclose(value, target, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)
    return value == target or (value in (None, "") and target in (None, ""))


def _shown(value: object) -> str:
    if value in (None, ""):
        return "blank"
    return value.text if isinstance(value, ErrorCell) else repr(value)
