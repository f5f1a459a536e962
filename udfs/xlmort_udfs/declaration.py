"""The declaration of a worksheet function. It gives the VBA wrapper, the wizard help and the reference."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from xlmort.inputs.cells import Cells
from xlmort.inputs.settings import Setting
from xlmort.numerics.arrays import Floats
from xlmort.reports.block import Block

Engine = Callable[..., Block | Floats]
"""Takes `settings` and, by keyword, each range argument. Returns a block, or a 2-D array of bare numbers."""


@dataclass(frozen=True)
class Argument:
    """An argument of a worksheet function.

    A `range` reaches the engine as `Cells`, or None if it is optional and omitted. The other kinds are
    folded into the engine's `settings` first: `settings` as it is, `setting` as the setting of the
    argument's name, and `basis` as the basis settings. A `basis` also arrives by name, as a `Basis`.
    """

    name: str
    help: str
    kind: Literal["range", "setting", "settings", "basis"] = "range"
    optional: bool = False
    headed: bool = True
    """Whether a range starts with headings. If so, an Excel table given by name brings its header row."""


@dataclass(frozen=True)
class ExampleData:
    """An example's argument that is a sheet of simulated data, named `name` in the formula tour."""

    name: str
    cells: Callable[[], Cells]


@dataclass(frozen=True)
class ResultOf:
    """An example's argument that is the block from another function's example."""

    function: str


@dataclass(frozen=True)
class WorksheetFunction:
    name: str
    help: str
    """At most 255 characters, which is all that Excel's wizard shows."""
    arguments: tuple[Argument, ...]
    returns: str
    """The named rows and columns, for the reference."""
    settings: tuple[Setting[Any], ...]
    example: tuple[ExampleData | ResultOf | str | float | None, ...]
    """Arguments that run in well under a second."""
    engine: Engine


SETTINGS = Argument(
    "settings",
    'A two-column range of names and values, or text such as "seed=7; draws=1000".',
    "settings",
    True,
)
BASIS = Argument(
    "basis",
    'An interest rate, a range of terms and spot rates, or settings such as "interest=3%; '
    'payments=monthly in advance".',
    "basis",
)
AT_AGES = Argument("at_ages", "The ages to value: one number or a range.", headed=False)
