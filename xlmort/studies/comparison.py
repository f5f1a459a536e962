"""Comparing the cells of a saved report with those of the same study run again."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from xlmort.inputs.cells import Cells, ErrorCell
from xlmort.reports.layout import Cell, Layout, Section
from xlmort.reports.references import keys_in
from xlmort.reports.report import Facts, Formula, Table, Text

TOLERANCE = 1e-7
"""The relative difference that is put down to another machine's arithmetic."""
NEGLIGIBLE = 1e-9
"""So is this absolute difference, which matters only for a figure that should be zero."""

_NUMBER = re.compile(r"(-?\d(?:[\d,]*\d)?(?:\.\d+)?(?:[eE][+-]?\d+)?)")


@dataclass(frozen=True)
class Change:
    address: str
    label: str
    saved: object
    fresh: object
    cell: Cell | None = None

    def __str__(self) -> str:
        label = f" ({self.label})" if self.label else ""
        return f"{self.address}{label} holds {_shown(self.saved)}, but the rerun gives {_shown(self.fresh)}."


def compare(layout: Layout, saved: Cells) -> Iterator[Change]:
    """Items are found by their first cell, so rows that are added between them do no harm."""
    shift = floor = 0
    for section in layout.sections:
        if not section.rows or section.charts:
            continue
        top = _locate(section, saved, section.top + shift, floor)
        if top is None and isinstance(section.item, Text):
            # The text was changed or taken out. Whatever follows may therefore start at once.
            top = section.top + shift
        elif top is None:
            top, floor = section.top + shift, floor + 1
        else:
            shift, floor = top - section.top, top + 1
        yield from _compare_section(section, saved, top)


def consequences_apart(
    changes: Sequence[Change], layouts: Sequence[Layout]
) -> tuple[list[Change], list[Change]]:
    """The changes that count, and the edits of editable cells. Formulas that follow an edit are neither."""
    edits = [change for change in changes if change.cell and change.cell.style.look == "editable"]
    moved = _reached({edit.cell.key for edit in edits if edit.cell}, layouts)
    counted = [change for change in changes if not (change.cell and _follows(change.cell, moved))]
    return counted, edits


def _follows(cell: Cell, keys: Collection[str]) -> bool:
    if isinstance(cell.value, Formula):
        return any(key in keys for key in keys_in(cell.value))
    return cell.style.look == "editable"


def _reached(keys: set[str], layouts: Sequence[Layout]) -> set[str]:
    """`keys`, and those of every item whose formulas depend on them, however indirectly."""
    cells = (cell for layout in layouts for _, row in layout.rows() for cell in row) if keys else ()
    uses = {
        (cell.key, key) for cell in cells if isinstance(cell.value, Formula) for key in keys_in(cell.value)
    }
    while more := {user for user, used in uses if used in keys} - keys:
        keys = keys | more
    return keys


def _locate(section: Section, saved: Cells, expected: int, floor: int) -> int | None:
    first = section.rows[0][0].value
    rows = sorted(range(floor, len(saved.values)), key=lambda row: abs(row - expected))
    return next((row for row in rows if same(_at(saved, row, 0), first)), None)


def _compare_section(section: Section, saved: Cells, top: int) -> Iterator[Change]:
    for offset, row in enumerate(section.rows):
        for column, cell in enumerate(row):
            fresh = cell.value.value if isinstance(cell.value, Formula) else cell.value
            if not same(found := _at(saved, top + offset, column), fresh):
                label = _label(section, offset, column)
                yield Change(saved.address(top + offset, column), label, found, fresh, cell)
    if isinstance(section.item, Table | Facts):
        below = top + len(section.rows)
        if _at(saved, below, 0) is not None and _at(saved, below, len(section.rows[-1]) > 1) is not None:
            yield Change(
                saved.address(below, 0), f"{section.item.title}: a further row", _at(saved, below, 0), None
            )


def _label(section: Section, offset: int, column: int) -> str:
    if section.top + offset not in section.body:
        return ""
    if isinstance(section.item, Table):
        return ", ".join(filter(None, (section.item.title, str(section.item.frame.columns[column]))))
    return str(section.rows[offset][0].value)


def _at(cells: Cells, row: int, column: int) -> object:
    height, width = cells.values.shape
    value = cells.values[row, int(column)] if 0 <= row < height and column < width else None
    return None if value == "" else value


def same(saved: object, fresh: object) -> bool:
    if isinstance(saved, str) and isinstance(fresh, str):
        return saved == fresh or _same_words(saved, fresh)
    if isinstance(saved, bool) or not isinstance(saved, int | float) or not isinstance(fresh, int | float):
        undefined = isinstance(fresh, float) and fresh - fresh != 0
        return isinstance(saved, ErrorCell) if undefined else saved == fresh
    if isinstance(fresh, int):
        return saved == fresh
    return abs(saved - fresh) <= TOLERANCE * abs(fresh) + NEGLIGIBLE


def _same_words(saved: str, fresh: str) -> bool:
    """Figures in a sentence are compared as figures, so that one rounding error equals another."""
    old, new = (_NUMBER.split(" ".join(text.split())) for text in (saved, fresh))
    if old[::2] != new[::2]:
        return False
    pairs = (
        (Decimal(a.replace(",", "")), Decimal(b.replace(",", "")))
        for a, b in zip(old[1::2], new[1::2], strict=True)
    )
    return all(same(float(a), float(b)) for a, b in pairs)


def _shown(value: object) -> str:
    if isinstance(value, ErrorCell):
        return value.text
    if isinstance(value, float):
        return f"{value:.12g}"
    return "nothing" if value is None else repr(value)
