"""Files to cells. A file is known by its content, not by its name."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from xlmort.errors import InputError
from xlmort.inputs.cells import DATE, NUMBER, Cells
from xlmort.inputs.files.text import opening_text, read_text
from xlmort.inputs.files.workbook import Workbook
from xlmort.inputs.files.xls import OldWorkbook
from xlmort.inputs.files.xlsx import ZippedWorkbook
from xlmort.inputs.files.xtbml import read_xtbml
from xlmort.inputs.settings import Settings
from xlmort.inputs.settings.given import member
from xlmort.inputs.settings.reading import INPUT_SHEET, SHEET
from xlmort.names import canonical_name

__all__ = ["Workbook", "is_workbook", "open_workbook", "read_file", "read_input"]

_MARKUP = re.compile(r"\s*<([?!]|xtbml|html|table)", re.IGNORECASE)
_ZIP, _OLE = b"PK", b"\xd0\xcf\x11\xe0"


def read_file(path: Path | str, sheet: str | None = None, *, setting: str = SHEET.name) -> Cells:
    """A sheet of a workbook, a delimited text file or an XTbML table, as cells that start at A1.

    `sheet` is needed where several sheets hold data. `setting` is how messages say to choose one.
    """
    path = Path(path)
    if is_workbook(path):
        book = open_workbook(path)
        return _only_data_sheet(book, setting) if sheet is None else book.cells(sheet)
    if sheet is not None:
        raise InputError(f"{path.name} is not a workbook, so it has no sheet {sheet!r}. Leave out {setting}.")
    with _system_errors(path):
        return read_xtbml(path) if _MARKUP.match(opening_text(path)) else read_text(path)


def read_input(path: Path | str, settings: Settings, name: str | None = None) -> Cells:
    """A study's main file, on the sheet that `sheet` names, or its input NAME, on that of `NAME_sheet`."""
    setting = SHEET if name is None else member(INPUT_SHEET, canonical_name(name))
    return read_file(path, settings.get(setting), setting=setting.name)


def is_workbook(path: Path | str) -> bool:
    return _signature(Path(path)).startswith((_ZIP + b"\x03\x04", _ZIP + b"\x05\x06", _OLE))


def open_workbook(path: Path | str) -> Workbook:
    """An .xlsx, .xlsm or .xls file. It is not held open."""
    path = Path(path)
    if not is_workbook(path):
        raise InputError(f"{path.name} is not an Excel workbook. Save it as .xlsx.")
    return OldWorkbook(path) if _signature(path).startswith(_OLE) else ZippedWorkbook(path)


def _signature(path: Path) -> bytes:
    with _system_errors(path):
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file. Name the file to read.")
        with path.open("rb") as file:
            return file.read(4)


@contextmanager
def _system_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}). Close any program that has it open."
        ) from None


def _only_data_sheet(book: Workbook, setting: str) -> Cells:
    names = [name for name in book.sheet_names if name not in book.hidden] or book.sheet_names
    if len(names) == 1:
        return book.cells(names[0])
    found: list[Cells] = []
    for name in names:
        if _holds_data(cells := book.cells(name)):
            found.append(cells)
        if len(found) > 1:
            break
    if len(found) != 1:
        raise InputError(f"{book.path.name} has several sheets. Set {setting} to one of: {book.listed()}.")
    return found[0]


def _holds_data(cells: Cells) -> bool:
    """As a cover sheet, a page of notes or an empty sheet does not."""
    filled = np.count_nonzero(cells.types, axis=1)
    figures = np.isin(cells.types, (NUMBER, DATE)).sum(axis=1)
    return bool(np.sum((filled > 2) | (figures > 1)) > 1 or np.sum(filled > 1) > 15)
