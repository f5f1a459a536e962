"""How large an input may be. Each limit is checked before the memory is taken."""

from xlmort.errors import InputError

MOST_RECORDS = 5_000_000
MOST_LINES = MOST_RECORDS + 1_000
"""Of a text file, with room for titles and notes."""
MOST_CELLS = 100_000_000
MOST_COLUMNS = 16_384
MOST_BYTES = 2_000_000_000
"""Of a text file, or of a workbook once it is unpacked."""
MOST_XML_BYTES = 20_000_000
"""Of an XTbML table."""
MOST_SPARSE_CELLS = 3_000_000
"""A sheet that spans more cells than this must have a value in one cell in twenty."""


def check_extent(place: str, rows: int, columns: int, filled: int, furthest: str) -> None:
    """Cells are held as a full rectangle, so one stray cell far from the rest could take all the memory."""
    if rows * columns > max(MOST_SPARSE_CELLS, 20 * filled) or columns > MOST_COLUMNS:
        raise InputError(
            f"{place} spans {rows:,} rows and {columns:,} columns, as far as {furthest}, with "
            f"{filled:,} values. Delete the stray cells, or copy the data to a new sheet."
        )
    check_size(place, rows * columns, MOST_CELLS, "cells", "Delete the columns that are not needed.")


def check_size(place: str, size: int, limit: int, unit: str, mend: str) -> None:
    if size > limit:
        raise InputError(f"{place} has more than {limit:,} {unit}, which is the limit. {mend}")
