"""Calling a worksheet function by name."""

import numpy as np

from xlmort.errors import InputError, collect_warnings, warn
from xlmort.inputs.basis import read_basis, split_basis
from xlmort.inputs.cells import Cells
from xlmort.inputs.settings import Settings
from xlmort.reports.block import Block, Rows, plain
from xlmort_udfs.declaration import WorksheetFunction
from xlmort_udfs.functions import all_functions


def call(name: str, *arguments: object) -> Rows:
    """Calculate a worksheet function, on any platform.

    Ranges are lists of rows (or `Cells`), blanks and omitted arguments are None, and the result is a
    list of rows. Bad input raises `xlmort.InputError`.
    """
    function = all_functions().get(name.upper())
    if function is None:
        raise InputError(f"There is no function {name}. There are: {', '.join(all_functions())}.")
    if len(arguments) > len(function.arguments):
        raise InputError(f"{function.name} takes at most {len(function.arguments)} arguments.")
    given = {a.name: _as_cells(v, a.name) for a, v in zip(function.arguments, arguments, strict=False)}
    with collect_warnings() as warnings:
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


def _bind(function: WorksheetFunction, given: dict[str, Cells | None]) -> tuple[Settings, dict[str, object]]:
    settings = Settings()
    keywords: dict[str, object] = {}
    curves: dict[str, Cells | None] = {}
    for argument in function.arguments:
        cells = given.get(argument.name)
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
        elif cells.values.size:
            settings.set(argument.name, cells.values[0, 0], cells.address(0, 0))
    settings.validate(function.settings)
    return settings, keywords | {name: read_basis(settings, curve) for name, curve in curves.items()}
