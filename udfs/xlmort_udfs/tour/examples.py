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

_ORDER = (
    *("LIVES_FIT", "MISESTIMATION", "EQUIVALENT", "MISESTIMATION_VAR", "ACTUAL_EXPECTED", "KAPLAN_MEIER"),
    *("ANNUITY", "LIFE_EXPECTANCY", "RESERVE"),
    "GRADUATE",
    *("POPULATION_FIT", "FORECAST", "PROJECT", "QUANTILES", "BOOTSTRAP", "TREND_VAR"),
    *("RISK_NEUTRAL", "FAIR_VALUE"),
)


def functions_in_order() -> list[WorksheetFunction]:
    """By topic, and each after the function whose result its example takes. Any others come last."""
    places = {f"MORT_{name}": place for place, name in enumerate(_ORDER)}
    return sorted(all_functions().values(), key=lambda function: places.get(function.name, len(places)))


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
