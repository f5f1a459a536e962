"""Writing one cell as what it is. Text never becomes a formula, a link or a number."""

import math
from typing import Any

from xlmort.reports.layout import Cell
from xlmort.reports.report import Formula
from xlmort.reports.style import Style


class Pen:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._formats: dict[tuple[Style, bool], Any] = {}

    def format(self, style: Style, *, quoted: bool = False) -> Any:
        """Quoted text stays text even when it is edited."""
        if (style, quoted) not in self._formats:
            self._formats[style, quoted] = self._book.add_format(
                style.properties() | {"quote_prefix": quoted}
            )
        return self._formats[style, quoted]

    def write(self, sheet: Any, row: int, column: int, cell: Cell, edge: int = 0) -> None:
        """Running text is merged as far as the column `edge`."""
        value = cell.value
        look = self.format(cell.style, quoted=isinstance(value, str) and value[:1] in "=+-@")
        if cell.to_edge and edge > column:
            sheet.merge_range(row, column, row, edge, "", look)
        if value is None:
            sheet.write_blank(row, column, None, look)
        elif isinstance(value, str):
            # XlsxWriter would take text between these tags for its own markup.
            markup = value.startswith("<r>") and value.endswith("</r>")
            sheet.write_string(row, column, value + " " * markup, look)
        elif isinstance(value, Formula):
            cached = float(value.value) if math.isfinite(value.value) else "#NUM!"
            sheet.write_formula(row, column, value.text, look, cached)
        else:
            sheet.write_number(row, column, value, look)
