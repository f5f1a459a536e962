"""Reading a range of plain numbers."""

import numpy as np

from xlmort.inputs.cells import Cells
from xlmort.inputs.parsing.column import Column
from xlmort.inputs.settings import Settings
from xlmort.numerics.arrays import Floats


def read_numbers(cells: Cells, what: str) -> Floats:
    """Shaped like the range, with NaN for a blank. `what` is what messages call a value, such as "age"."""
    numbers = np.full(cells.values.shape, np.nan)
    rows, columns = np.nonzero(cells.types)
    numbers[rows, columns] = Column(cells, rows, columns, what, Settings()).strict_numbers(blanks=True)
    return numbers
