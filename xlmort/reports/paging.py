"""Column widths, row heights and page breaks, in pixels: nothing is clipped, and no chart is cut."""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from xlmort.reports import style
from xlmort.reports.layout import Cell, Layout, Section
from xlmort.reports.report import Format, Table, Text

ROW = 19
MOST_PRINTED_ROWS = 400
"""A longer list is there to be calculated with. Only its first pages print."""

_PAGE_WIDTH, _WIDEST_PORTRAIT, _WIDEST_LANDSCAPE = 860, 1080, 1500
_NARROWEST, _WIDEST_LABEL, _WIDEST_TEXT, _WIDEST_HEADING, _ROOM_FOR_TEXT = 72, 310, 230, 104, 300
_TALLEST_ROW = 545
# Height over width inside the margins, for whichever of A4 and US Letter has less, and a little to spare.
_PORTRAIT_SHAPE, _LANDSCAPE_SHAPE = 1.27, 0.63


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
    widths = _widths(layout)
    total = sum(widths)
    edge = sum(right <= _WIDEST_LANDSCAPE for right in accumulate(widths)) - 1
    heights = {number: _height(row, widths, edge) for number, row in layout.rows()}
    heights = {number: pixels for number, pixels in heights.items() if pixels > ROW}
    landscape = total > _WIDEST_PORTRAIT
    pages_wide = math.ceil(total / _WIDEST_LANDSCAPE)
    page = total / pages_wide * (_LANDSCAPE_SHAPE if landscape else _PORTRAIT_SHAPE)
    last = _last_printed_row(layout.sections)
    breaks = _breaks([s for s in layout.sections if s.top <= last], heights, page, last)
    final = layout.sections[-1]
    runs_over = isinstance(final.item, Table) and any(row in final.body for row in breaks)
    repeated = final.body.start - 1 if runs_over else None
    return Paging(widths, edge, heights, landscape, pages_wide, breaks, last, repeated)


def _widths(layout: Layout) -> list[int]:
    """Every figure fits on one line. An empty last column takes up the rest of the page."""
    alike: defaultdict[tuple[int, style.Style], set[object]] = defaultdict(set)
    text_starts = 0
    for _, row in layout.rows():
        for column, cell in enumerate(row):
            if cell.to_edge:
                text_starts = max(text_starts, column)
            else:
                alike[column, cell.style].add(cell.figure)
    widths = [_NARROWEST] * max([text_starts, *(column + 1 for column, _ in alike)])
    for (column, look), values in alike.items():
        widths[column] = max(
            widths[column], *(_needed(value, look, column) for value in _longest(values, look))
        )
    spare = max(_page_width(layout) - sum(widths), _ROOM_FOR_TEXT - sum(widths[text_starts:]))
    return [*widths, spare] if spare > 0 else widths


def _longest(values: set[object], look: style.Style) -> list[object]:
    """Those worth measuring. In a fixed format, no figure is longer than the least or the greatest."""
    figures = [value for value in values if isinstance(value, int | float) and math.isfinite(value)]
    if figures and look.number_format != Format.GENERAL.value:
        values = values.difference(figures) | {min(figures), max(figures)}
    return heapq.nlargest(
        20, values, key=lambda value: (len(text := style.shown(value, look.number_format)), text)
    )


def _page_width(layout: Layout) -> int:
    """A wider page prints smaller and so holds more rows: enough, within reason, to keep each table whole."""
    needed = (math.ceil((len(section.rows) + 1) * ROW / _PORTRAIT_SHAPE) for section in layout.sections)
    return max([_PAGE_WIDTH, *(width for width in needed if width <= _WIDEST_PORTRAIT)])


def _needed(value: object, look: style.Style, column: int) -> int:
    text = style.shown(value, look.number_format)
    whole = style.width(text, look)
    if not isinstance(value, str):
        return whole
    widest = _WIDEST_TEXT if column else _WIDEST_LABEL
    if look.look == "header":
        longest_word = max(style.width(word, look) for word in text.split(" "))
        widest = min(max(_WIDEST_HEADING, longest_word, whole // 3), widest)
    return min(whole, widest)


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
