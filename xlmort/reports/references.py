"""Turning the keys in a `Formula`'s braces into cell addresses."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from xlsxwriter.utility import xl_col_to_name

from xlmort.reports.layout import Layout
from xlmort.reports.report import Facts, Formula, Table

_REFERENCE = re.compile(r"\{([A-Za-z_]\w*)(?:\.([^{}]+?))?(?:([@#])([+-]?\d+)?)?\}")
_MOVES = "\0"
"""Either side of a row's number that moves down with the formula, which a whole column then shares."""


def quoted(sheet: str) -> str:
    return "'" + sheet.replace("'", "''") + "'"


@dataclass(frozen=True)
class Place:
    """Where a fact's value or a table's body stands, counted from zero."""

    sheet: str
    rows: range
    columns: range
    headings: tuple[str, ...] = ()

    def columns_of(self, text: str | None) -> range:
        """One heading, or two joined by a colon. A heading may itself hold a colon."""
        if text is None:
            return self.columns
        splits = [(text, text), *((text[:i], text[i + 1 :]) for i, mark in enumerate(text) if mark == ":")]
        for first, last in splits:
            if first in self.headings and last in self.headings:
                return range(self.headings.index(first), self.headings.index(last) + 1)
        raise KeyError(f"No column {text!r} among {self.headings}")


class References:
    def __init__(self, layouts: Iterable[Layout], sheet_names: Mapping[str, str]) -> None:
        """Of items that share a key the last is meant: a working figure, rather than a headline."""
        self._pieces: dict[tuple[str, str], list[str]] = {}
        self.places: dict[str, Place] = {}
        for layout in layouts:
            sheet = sheet_names[layout.sheet.name]
            for section in layout.sections:
                item = section.item
                if isinstance(item, Table) and item.key:
                    headings = tuple(map(str, item.frame.columns))
                    self.places[item.key] = Place(sheet, section.body, range(len(headings)), headings)
                elif isinstance(item, Facts):
                    for row, fact in zip(section.body, item.facts, strict=True):
                        if fact.key:
                            self.places[fact.key] = Place(sheet, range(row, row + 1), range(1, 2))

    def resolve(self, formula: Formula, sheet: str, position: int) -> str:
        """The text for Excel, of a formula on `sheet` in row `position` of its own table."""
        if (formula.text, sheet) not in self._pieces:
            text = _REFERENCE.sub(lambda match: self._address(match, sheet), formula.text)
            self._pieces[formula.text, sheet] = f"={text.removeprefix('=')}".split(_MOVES)
        pieces = self._pieces[formula.text, sheet].copy()
        pieces[1::2] = [str(int(row) + position) for row in pieces[1::2]]
        return "".join(pieces)

    def columns_used(self, formula: str) -> set[tuple[str, int]]:
        """The key and the column of all that the formula refers to."""
        matches = _REFERENCE.finditer(formula)
        return {
            (match[1], column) for match in matches for column in self.places[match[1]].columns_of(match[2])
        }

    def _address(self, match: re.Match[str], sheet: str) -> str:
        key, headings, mark, offset = match.groups()
        place = self.places[key]
        columns = place.columns_of(headings)
        left, right = xl_col_to_name(columns[0]), xl_col_to_name(columns[-1])
        if mark == "@":
            row = f"{_MOVES}{place.rows.start + int(offset or 0) + 1}{_MOVES}"
            start, end = left + row, right + row
        else:
            top, bottom = (
                (place.rows[int(offset)] + 1,) * 2 if mark else (place.rows.start + 1, place.rows.stop)
            )
            start, end = f"${left}${top}", f"${right}${bottom}"
        prefix = "" if place.sheet == sheet else f"{quoted(place.sheet)}!"
        return f"{prefix}{start}" if start == end else f"{prefix}{start}:{end}"
