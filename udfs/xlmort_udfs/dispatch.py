"""Calling a worksheet function by name."""

import numpy as np

from xlmort.errors import InputError, collect_warnings, warn
from xlmort.inputs.basis import read_basis, split_basis
from xlmort.inputs.cells import Cells, ErrorCell
from xlmort.inputs.settings import Settings
from xlmort.numerics.replicates import single_threaded_blas
from xlmort.reports.block import Block, Rows, plain
from xlmort_udfs.cache import ResultCache, content_key
from xlmort_udfs.declaration import WorksheetFunction
from xlmort_udfs.functions import all_functions

RESULTS = ResultCache(limit=64 * 2**20)


def call(name: str, *arguments: object) -> Rows:
    """Calculate a worksheet function, on any platform.

    Ranges are lists of rows (or `Cells`), blanks and omitted arguments are None, and the result is a
    list of rows. Bad input raises `xlmort.InputError`.
    """
    function = function_named(name)
    if len(arguments) > len(function.arguments):
        raise InputError(f"{function.name} takes at most {len(function.arguments)} arguments.")
    given = {a.name: _as_cells(v, a.name) for a, v in zip(function.arguments, arguments, strict=False)}
    return RESULTS.get(content_key(function.name, given), lambda: _calculate(function, given))


def function_named(name: str) -> WorksheetFunction:
    function = all_functions().get(name.upper())
    if function is None:
        raise InputError(f"There is no function {name}. There are: {', '.join(sorted(all_functions()))}.")
    return function


def _calculate(function: WorksheetFunction, given: dict[str, Cells | None]) -> Rows:
    for cells in filter(None, given.values()):
        _refuse_failed_formula(cells)
    with collect_warnings() as warnings, single_threaded_blas():
        settings, keywords = _bind(function, given)
        result = function.engine(settings=settings, **keywords)
        if not isinstance(result, Block):
            return [[plain(value) for value in row] for row in result]
        if settings.unused():
            warn(f"These settings had no effect here: {', '.join(settings.unused())}.")
    return result.rows({used.name: used.value for used in settings.used()}, warnings)


def _as_cells(value: object, name: str) -> Cells | None:
    if value is None or isinstance(value, Cells):
        return value
    if not isinstance(value, list | tuple | np.ndarray):
        value = [value]
    return Cells.from_rows(
        [list(row) if isinstance(row, list | tuple | np.ndarray) else [row] for row in value], name
    )


def _refuse_failed_formula(cells: Cells) -> None:
    """Pass on the sentence of a formula that failed, so that the end of a chain shows the first cause."""
    if not cells.values.size or not isinstance(error := cells.values[0, 0], ErrorCell):
        return
    beside = cells.values[0, 1:]
    spilled = len(cells.values) == 1 or all(value is None for value in cells.values[1:, 0])
    sentence = " ".join(value for value in beside if isinstance(value, str)) if spilled else ""
    mend = "Clear the cells in the way of its result." if error.text == "#SPILL!" else "Mend that cell first."
    raise InputError(f"{cells.address(0, 0)} holds {error.text}. {sentence or mend}")


def _bind(function: WorksheetFunction, given: dict[str, Cells | None]) -> tuple[Settings, dict[str, object]]:
    settings = Settings()
    keywords: dict[str, object] = {}
    curves: dict[str, Cells | None] = {}
    for argument in function.arguments:
        cells = given.get(argument.name)
        if cells is not None and not cells.types.any():
            # One blank cell is an omitted argument, but a blank range of data is a slip.
            if not argument.optional or (argument.kind == "range" and cells.values.size != 1):
                raise InputError(f"{cells.address(0, 0)}: {argument.name} is blank. {argument.help}")
            cells = None
        if cells is None and not argument.optional:
            raise InputError(f"{function.name} needs {argument.name}. {argument.help}")
        if argument.kind == "range":
            keywords[argument.name] = cells
        elif cells is None:
            continue
        elif argument.kind == "settings":
            settings.include(Settings.read(cells))
        elif argument.kind == "basis":
            terms, curves[argument.name] = split_basis(cells)
            settings.include(terms)
        elif cells.values.size > 1:
            raise InputError(f"{cells.address(0, 0)}: {argument.name} must be one cell. {argument.help}")
        else:
            settings.set(argument.name, cells.values[0, 0], cells.address(0, 0))
    settings.validate(function.settings)
    return settings, keywords | {name: read_basis(settings, curve) for name, curve in curves.items()}
