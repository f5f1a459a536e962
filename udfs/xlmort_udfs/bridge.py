"""What the add-in's VBA calls. Neither door raises: a failure comes back as a sentence.

The other end of this encoding is vba/Marshal.bas and vba/Ribbon.bas.
"""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from xlmort import __version__
from xlmort.errors import InputError
from xlmort.inputs.cells import Cells, ErrorCell
from xlmort_udfs.declaration import Argument
from xlmort_udfs.dispatch import call, function_named
from xlmort_udfs.values import ERROR_NUMBERS, Shown, failure, for_excel, from_excel

_log = logging.getLogger(__name__)


def calculate(name: str, arguments: Sequence[Any]) -> list[str | float | bool]:
    """Calculate a worksheet function.

    Each argument is None if omitted, or else (values, sheet, top, left, date1904, trimmed, headings):
    `sheet` is empty unless the values come from a range, `trimmed` says that whole columns or rows were
    cut to the used range, and `headings` is the header row of the Excel table that the range starts under.

    The reply is flat: the numbers of rows and columns, then the cells row by row. Text follows an
    apostrophe, and an error's number follows a hash, so that neither can be taken for the other.
    """
    try:
        declared = function_named(name).arguments
        if any(packed is not None for packed in arguments[len(declared) :]):
            raise InputError("The add-in and its engine are different versions. Install xlmort again.")
        given = (_unpack(packed, argument) for packed, argument in zip(arguments, declared, strict=False))
        shown = for_excel(call(name, *given))
    except Exception as error:
        shown = failure(_sentence(error))
    return [float(len(shown)), float(len(shown[0])), *(_pack(cell) for row in shown for cell in row)]


def act(name: str, arguments: Sequence[Any]) -> list[str]:
    """Carry out a ribbon action, given Excel's Application object and the subject, such as a study.

    The reply is "done", "failed" or "ask", and the text to show, which may be empty.
    """
    try:
        from xlmort_udfs.ribbon.actions import perform

        application, subject = arguments
        return list(perform(name, application, subject))
    except Exception as error:
        return ["failed", _sentence(error)]


def _unpack(packed: Sequence[Any] | None, argument: Argument) -> Cells | None:
    if packed is None:
        return None
    content, sheet, top, left, date1904, trimmed, headings = packed
    values = from_excel(content)
    if headings is not None and argument.kind == "range" and argument.headed:
        values, top = np.vstack([from_excel(headings), values]), top - 1
    cells = Cells(values, sheet or argument.name, int(top), int(left), bool(date1904))
    return cells.trimmed() if trimmed else cells


def _pack(cell: Shown) -> str | float | bool:
    if isinstance(cell, ErrorCell):
        return f"#{ERROR_NUMBERS[cell.text]}"
    return f"'{cell}" if isinstance(cell, str) else cell


def _sentence(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Close other programs, or ask for fewer draws or replicates."
    if type(error).__name__ == "com_error":
        _, summary, details, _ = error.args
        return f"Excel refused a request: {(details and details[2]) or summary}"
    _log.error("Unexpected failure", exc_info=error)
    return (
        f"xlmort {__version__} met a fault of its own ({type(error).__name__}: {error}). Please report it "
        "with this sentence."
    )
