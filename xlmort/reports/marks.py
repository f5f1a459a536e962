"""Telling the sheets and names that xlmort wrote from a user's own, and keeping clear of the user's.

Each report sheet has a hidden defined name of its own scope, which Excel and LibreOffice keep when they
save, and which travels with a copy of the sheet. It holds the name that the sheet was given. A sheet that
has since been renamed or duplicated is therefore the user's to keep, and no rerun replaces it.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

SHEET_MARK = "xlmort_sheet"
NAME_MARK = "xlmort_owns_"
"""Before a headline's defined name, it says that xlmort defined that name."""

_LONGEST_SHEET_NAME = 31
_LIKE_A_CELL = re.compile(r"[a-z]{1,3}\d+|r\d*(c\d*)?|c\d*|\d.*", re.IGNORECASE)


@dataclass(frozen=True)
class Mark:
    run: str
    """The same on all sheets of one report. Later runs sort later."""
    role: str
    """The sheet's name in a report that stands alone."""
    name: str
    """The name that it was given in this workbook."""

    def formula(self) -> str:
        """No sheet's name can hold a slash."""
        return '"' + "/".join((self.run, self.role, self.name)).replace('"', '""') + '"'

    @classmethod
    def read(cls, formula: str) -> "Mark | None":
        parts = formula.strip().removeprefix("=")[1:-1].replace('""', '"').split("/")
        return cls(*parts) if len(parts) == 3 else None


@dataclass(frozen=True)
class DefinedName:
    name: str
    sheet: str | None
    """Its scope. None is the whole workbook."""
    formula: str


@dataclass(frozen=True)
class Holdings:
    """Whose each sheet and defined name of a workbook is. A rerun replaces the report's."""

    marks: Mapping[str, Mark]
    """By each marked sheet's present name, whether or not it has been renamed."""
    report_sheets: tuple[str, ...]
    report_names: tuple[str, ...]
    user_sheets: tuple[str, ...]
    user_names: tuple[str, ...]

    def owns(self, name: DefinedName) -> bool:
        return name.sheet in self.report_sheets if name.sheet else name.name in self.report_names


def holdings(sheets: Sequence[str], defined: Iterable[DefinedName]) -> Holdings:
    """A headline's name is the report's while it still points at the sheet that claims it."""
    names = list(defined)
    read = {name.sheet: Mark.read(name.formula) for name in names if name.name == SHEET_MARK}
    marks = {sheet: mark for sheet in sheets if (mark := read.get(sheet))}
    ours = tuple(sheet for sheet, mark in marks.items() if mark.name == sheet)
    claims = {(name.name, name.sheet) for name in names if name.sheet in ours}
    ours_names = tuple(
        name.name
        for name in names
        if not name.sheet and (NAME_MARK + name.name, _sheet_in(name.formula)) in claims
    )
    theirs = (name for name in names if name.sheet is None and name.name not in ours_names)
    users = tuple(sheet for sheet in sheets if sheet not in ours)
    return Holdings(marks, ours, ours_names, users, tuple(name.name for name in theirs))


def _sheet_in(formula: str) -> str:
    return formula.removeprefix("=").rpartition("!")[0].strip("'").replace("''", "'")


def free_sheet_name(wanted: str, taken: Collection[str]) -> str:
    """`wanted` as Excel allows it; if that is taken, "Summary (xlmort)", then "Summary (xlmort 2)"."""
    wanted = " ".join(re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", wanted).split())
    folded = {name.casefold() for name in taken} | {"history", ""}
    suffixes = ["", " (xlmort)", *(f" (xlmort {number})" for number in range(2, len(folded) + 2))]
    names = (_shortened(wanted, _LONGEST_SHEET_NAME - len(suffix)) + suffix for suffix in suffixes)
    return next(name for name in names if name.casefold() not in folded)


def free_defined_name(wanted: str, taken: Collection[str]) -> str:
    """`wanted`, unless it is taken or reads as a cell's address: then "xlmort_capital"."""
    name = re.sub(r"\W", "_", wanted)
    folded = {other.casefold() for other in taken}
    while name.casefold() in folded or _LIKE_A_CELL.fullmatch(name):
        name = f"xlmort_{name}"
    return name


def _shortened(text: str, length: int) -> str:
    if len(text) > length:
        text = text[: length + 1].rpartition(" ")[0] or text[:length]
    return text.strip("' ,")
