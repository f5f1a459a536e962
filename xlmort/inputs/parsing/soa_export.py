"""The layout of the Society of Actuaries' table service: named rows, then one or more numbered tables."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from xlmort.errors import InputError, warn
from xlmort.inputs.cells import Cells
from xlmort.inputs.parsing.column import label_of
from xlmort.inputs.parsing.headings import heading_key
from xlmort.inputs.settings import Settings
from xlmort.inputs.settings.reading import AGE_DEFINITION, TABLE_NUMBER, TABLE_SCALE

_RATES = "rowcolumn"


@dataclass(frozen=True, eq=False)
class _Part:
    description: str
    scaling: str
    axes: list[str]
    cells: Cells
    """From its row of headings down."""

    @property
    def is_select(self) -> bool:
        return self.cells.values.shape[1] > 2 and "year" not in " ".join(self.axes)


def from_soa_export(cells: Cells, settings: Settings) -> tuple[Cells, str] | None:
    """The chosen table as plain columns or a grid, with its name. None for any other layout."""
    cells = cells.trimmed()
    used = np.flatnonzero(cells.types[:60].any(axis=0))
    if not len(used) or _RATES not in map(heading_key, cells.values[:200, used[0]]):
        return None
    cells = replace(cells, values=cells.values[:, used[0] :], left=cells.left + int(used[0]))
    keys = [heading_key(value) for value in cells.values[:, 0]]
    starts = [row for row, key in enumerate(keys) if key == "table"] or [0]
    parts = [_part(cells, keys, range(start, end)) for start, end in pairwise([*starts, len(keys)])]
    name, content, description = (
        " ".join(_row(cells, keys, range(len(keys)), key))
        for key in ("tablename", "contenttype", "tabledescription")
    )
    if "projection scale" in content.casefold():
        raise InputError(f"{cells.sheet} is a scale of improvements ({name}), not a table of mortality.")
    part = _chosen(parts, name or cells.sheet, settings)
    if part.scaling.strip("0.,") and not settings.given(TABLE_SCALE):
        raise InputError(
            f"{cells.sheet} has a scaling factor of {part.scaling}. Set table_scale to say what it means."
        )
    if "nearest birthday" in description.casefold() and not settings.given(AGE_DEFINITION):
        warn(f"{name} is by age nearest birthday. Its rates are applied from exact ages: see age_definition.")
    values = part.cells.values.copy()
    values[0, 0] = "age"
    if values.shape[1] == 2:
        values[0, 1] = "q"
    return replace(part.cells, values=values), name


def _row(cells: Cells, keys: list[str], rows: range, ending: str) -> list[str]:
    row = next((row for row in rows if keys[row].endswith(ending)), None)
    return [] if row is None else list(filter(None, map(label_of, cells.values[row, 1:])))


def _part(cells: Cells, keys: list[str], rows: range) -> _Part:
    header = next((row for row in rows if keys[row] == _RATES), None)
    if header is None:
        raise InputError(f"{cells.address(rows[0], 0)}: this table has no rates. Download it again.")
    return _Part(
        " ".join(_row(cells, keys, rows, "tabledescription")),
        "".join(_row(cells, keys, rows, "scalingfactor")),
        [axis.casefold() for axis in _row(cells, keys, rows, "axisname")],
        _rates(replace(cells, values=cells.values[header : rows.stop], top=cells.top + header)),
    )


def _rates(cells: Cells) -> Cells:
    return replace(cells, values=cells.values[:, : np.flatnonzero(cells.types[0])[-1] + 1])


def _chosen(parts: list[_Part], name: str, settings: Settings) -> _Part:
    number = settings.get(TABLE_NUMBER)
    plain = [part for part in parts if not part.is_select]
    if (number is None and len(plain) > 1) or (number or 0) > len(parts):
        choices = "; ".join(f"{i} ({part.description[:90]})" for i, part in enumerate(parts[:12], 1))
        raise InputError(f"{name} has {len(parts)} tables. Set table_number to one of: {choices}.")
    part = parts[number - 1] if number else (plain or parts)[0]
    if part.is_select or (part.axes and not any("age" in axis for axis in part.axes)):
        raise InputError(f"{name}: these rates are by duration. Give ultimate rates, by attained age.")
    if number is None and len(parts) > 1:
        warn(f"{name} is a select table. Its ultimate rates are used.")
    return part
