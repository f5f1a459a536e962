"""Row heights and page breaks, in pixels: nothing is clipped, and no chart is cut."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from xlmort.reports import style
from xlmort.reports.layout import Cell, Layout, Section
from xlmort.reports.report import Table, Text
from xlmort.reports.widths import column_widths

ROW = 19
MOST_PRINTED_ROWS = 400
"""A longer list is there to be calculated with. Only its first pages print."""

_PAGE_WIDTH, _WIDEST_PORTRAIT, _WIDEST_FOR_A_LONG_TABLE, _WIDEST_LANDSCAPE = 860, 1080, 1350, 1850
_TALLEST_ROW = 545
# Height over width inside the margins of A4, with a little to spare.
_PORTRAIT_SHAPE, _LANDSCAPE_SHAPE = 1.38, 0.63


@dataclass(frozen=True)
class Paging:
    widths: list[int]
    edge: int
    """The last column that running text reaches."""
    heights: dict[int, int]
    """Of the rows that are taller than `ROW`."""
    landscape: bool
    pages_wide: int
    breaks: list[int]
    last_printed_row: int
    repeated_row: int | None

    @property
    def text_width(self) -> int:
        return sum(self.widths[: self.edge + 1])


def paginate(layout: Layout) -> Paging:
    widths = column_widths(layout, _page_width(layout))
    total = sum(widths)
    pages_wide = math.ceil(total / _WIDEST_LANDSCAPE)
    edge = sum(right <= total / pages_wide for right in accumulate(widths)) - 1
    heights = {number: _height(row, widths, edge) for number, row in layout.rows()}
    heights = {number: pixels for number, pixels in heights.items() if pixels > ROW}
    long_table = max(len(section.rows) for section in layout.sections) * ROW > total * _LANDSCAPE_SHAPE
    landscape = total > (_WIDEST_FOR_A_LONG_TABLE if long_table else _WIDEST_PORTRAIT)
    page = total / pages_wide * (_LANDSCAPE_SHAPE if landscape else _PORTRAIT_SHAPE)
    last = _last_printed_row(layout.sections)
    breaks = _breaks([s for s in layout.sections if s.top <= last], heights, page, last)
    final = layout.sections[-1]
    runs_over = isinstance(final.item, Table) and any(row in final.body for row in breaks)
    repeated = final.body.start - 1 if runs_over else None
    return Paging(widths, edge, heights, landscape, pages_wide, breaks, last, repeated)


def _page_width(layout: Layout) -> int:
    """A wider page prints smaller and so holds more rows: enough, within reason, to keep a table whole.

    The last table needs no such help, because its headings can be repeated.
    """
    needed = (math.ceil((len(section.rows) + 3) * ROW / _PORTRAIT_SHAPE) for section in layout.sections[:-1])
    return max([_PAGE_WIDTH, *(width for width in needed if width <= _WIDEST_PORTRAIT)])


def _height(row: Sequence[Cell], widths: list[int], edge: int) -> int:
    pixels = ROW
    for column, cell in enumerate(row):
        if isinstance(cell.value, str) or cell.style.look == "headline figure":
            room = sum(widths[column : max(edge, column) + 1]) if cell.to_edge else widths[column]
            pixels = max(
                pixels, style.height(style.shown(cell.figure, cell.style.number_format), cell.style, room)
            )
    return min(pixels, _TALLEST_ROW)


def _last_printed_row(sections: Sequence[Section]) -> int:
    for section in sections:
        if len(section.body) > MOST_PRINTED_ROWS:
            return section.body.start + 99
    return sections[-1].end - 1


def _breaks(sections: Sequence[Section], heights: dict[int, int], page: float, last: int) -> list[int]:
    """An item that fits on a page is kept whole, and with the heading above it."""
    tops = [0, *accumulate(heights.get(row, ROW) for row in range(last + 1))]
    breaks = [0]
    start: int | None = 0
    for section in sections[1:]:
        start = section.top if start is None else start
        if isinstance(section.item, Text) and section.item.style == "heading":
            continue
        end = min(section.end, last + 1)
        kept = end if tops[end] - tops[start] <= page else min(section.top + 10, end)
        if tops[kept] - tops[breaks[-1]] > page and start > breaks[-1]:
            breaks.append(start)
        for row in section.body[: max(end - section.body.start, 0)]:
            if tops[row + 1] - tops[breaks[-1]] > page:
                breaks.append(row)
        start = None
    return breaks[1:]
