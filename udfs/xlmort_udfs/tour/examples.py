"""Each function's example: its formula, its arguments and its result."""

from functools import cache

from xlsxwriter.utility import quote_sheetname, xl_range

from xlmort.inputs.cells import Cells
from xlmort.reports.block import Rows
from xlmort_udfs.declaration import Argument, ExampleData, ResultOf, WorksheetFunction
from xlmort_udfs.dispatch import call, function_named
from xlmort_udfs.functions import all_functions

FORMULA_ROW = 5
"""In the tour, an example's formula is in column A of this row, on the sheet named after its function."""


def functions_in_order() -> list[WorksheetFunction]:
    """Each function that fits a model, followed by the functions whose examples take that model."""
    ordered: list[WorksheetFunction] = []

    def visit(source: str | None) -> None:
        children = [function for function in all_functions().values() if _source(function) == source]
        for function in sorted(children, key=lambda function: -_dependants(function)):
            ordered.append(function)
            visit(function.name)

    visit(None)
    return ordered


def _source(function: WorksheetFunction) -> str | None:
    return next((given.function for given in function.example if isinstance(given, ResultOf)), None)


def _dependants(function: WorksheetFunction) -> int:
    return sum(_source(other) == function.name for other in all_functions().values())


@cache
def data_sheets() -> dict[str, Cells]:
    """The simulated data that the examples read, by the name of its sheet."""
    sheets: dict[str, Cells] = {}
    for function in functions_in_order():
        for data in function.example:
            if isinstance(data, ExampleData):
                values = data.cells().values
                if sheets.setdefault(data.name, Cells(values, data.name)).values.tolist() != values.tolist():
                    raise ValueError(f"Two different sheets of example data are called {data.name}.")
    return sheets


def formula(function: WorksheetFunction) -> str:
    """The example as a user types it."""
    pairs = zip(function.example, function.arguments, strict=False)
    typed = ", ".join(_typed(given, argument) for given, argument in pairs)
    return f"={function.name}({typed.rstrip(', ')})"


def _typed(given: ExampleData | ResultOf | str | float | None, argument: Argument) -> str:
    if isinstance(given, ResultOf):
        return f"{given.function}!A{FORMULA_ROW}#"
    if isinstance(given, ExampleData):
        rows, columns = data_sheets()[given.name].values.shape
        area = xl_range(0, 0, rows - 1, columns - 1)
        if argument.kind == "range" and argument.headed:
            area = "".join(character for character in area if not character.isdigit())
        return f"{quote_sheetname(given.name)}!{area}"
    if isinstance(given, str):
        return '"' + given.replace('"', '""') + '"'
    return "" if given is None else f"{given:.15g}"


def result(function: WorksheetFunction) -> Rows:
    """Calculate the example, with every range where the tour puts it."""
    return call(function.name, *map(_value, function.example))


def _value(given: ExampleData | ResultOf | str | float | None) -> object:
    if isinstance(given, ResultOf):
        return Cells.from_rows(result(function_named(given.function)), given.function, top=FORMULA_ROW)
    return data_sheets()[given.name] if isinstance(given, ExampleData) else given
