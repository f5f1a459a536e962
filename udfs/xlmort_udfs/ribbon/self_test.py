"""Calculating every function in the user's own Excel, against the values stored with this version."""

from dataclasses import replace

from xlmort.inputs.cells import ErrorCell
from xlmort_udfs.declaration import WorksheetFunction
from xlmort_udfs.ribbon.excel import Book, FormulaCell
from xlmort_udfs.tour import stored
from xlmort_udfs.tour.examples import FORMULA_ROW, formula
from xlmort_udfs.tour.workbook import FIRST_LISTED_ROW, START


def enter_example(book: Book, function: WorksheetFunction) -> None:
    book.enter(FormulaCell(function.name, FORMULA_ROW, 1, formula(function)))


def check_example(book: Book, function: WorksheetFunction, expected: stored.Stored, position: int) -> bool:
    """Compare what the formula spilled with `expected`, and write the verdict on the Start sheet."""
    sheet = book.cells(function.name)
    spilled = replace(sheet, values=sheet.values[FORMULA_ROW - 1 :], top=FORMULA_ROW)
    fault = stored.first_difference(spilled, expected)
    if fault and spilled.values.size and isinstance(spilled.values[0, 0], ErrorCell):
        fault = " ".join([fault, *(cell for cell in spilled.values[0] if isinstance(cell, str))])
    book.write_text(START, FIRST_LISTED_ROW + position, 2, f"FAIL: {fault}" if fault else "Pass")
    return fault is None
