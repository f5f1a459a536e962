"""A study workbook, made from the study's declaration: a guide, the input sheets and the settings."""

import datetime as dt
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xlsxwriter

from xlmort.errors import InputError
from xlmort.inputs.cells import Cells
from xlmort.inputs.settings import Setting, kinds
from xlmort.inputs.settings.reading import FILE_READING
from xlmort.inputs.settings.study import LABEL, STUDY
from xlmort.names import canonical_name
from xlmort.reports import style
from xlmort.reports.layout import Cell
from xlmort.reports.pen import Pen
from xlmort.reports.render import write_guide
from xlmort.reports.report import Fact, Facts, Item, Sheet, Text
from xlmort.reports.saving import replacing
from xlmort.reports.style import Style
from xlmort.reports.xlsx.overwriting import check_replaceable
from xlmort.reports.xlsx.package import Package
from xlmort.studies.request import SETTINGS_SHEET, sheet_name, sheet_setting
from xlmort.studies.study import Study, StudyInput

EXAMPLE_LABEL = "An example on simulated data. It describes no real lives and no published table."

_TEXT, _DATE = "@", "yyyy-mm-dd"
_SETTING_COLUMNS = {"Setting": 170, "Value": 190, "Default": 150, "Meaning": 560}
_SEAL = "study workbook"
_LONGEST_DROP_DOWN = 255
_CREATED = dt.datetime(2000, 1, 1)
"""Fixed, so that the same study always gives the same bytes."""


def write_study_workbook(study: Study, path: Path | str, example: bool = False) -> None:
    """Blank, or with `example` filled with the study's simulated inputs."""
    path = Path(path)
    if path.suffix.casefold() != ".xlsx":
        raise InputError(f"A study workbook's name must end in .xlsx, and {path} does not.")
    check_replaceable(path, _SEAL)
    inputs, values = study.example() if example else ({}, {})
    given = {STUDY.name: study.name, LABEL.name: EXAMPLE_LABEL if example else None, **values}
    stream = io.BytesIO()
    book = xlsxwriter.Workbook(stream, {"in_memory": True})
    book.set_properties({"title": f"xlmort {study.name} study", "created": _CREATED})
    pen = Pen(book)
    write_guide(book, pen, _guide(study, example))
    _write_settings(book.add_worksheet(SETTINGS_SHEET), pen, study, given)
    for wanted in study.inputs:
        cells = inputs.get(wanted.name) or Cells.from_rows([wanted.columns], wanted.name)
        _write_input(book, pen, wanted, cells)
    book.close()
    with replacing(path) as file:
        Package(stream.getvalue(), path).save(file, seal=_SEAL)


def _guide(study: Study, example: bool) -> Sheet:
    sheets = [Fact(sheet_name(i), "needed" if i.required else "optional", note=i.help) for i in study.inputs]
    steps = (
        "1. Paste your data into the sheets below, headings and all. Leave an optional sheet as it is.",
        f"2. Fill in the shaded cells of the {SETTINGS_SHEET} sheet. The usual settings come first, and "
        "an empty cell takes the default.",
        "3. Press Run on the xlmort tab. Or save this workbook, and give its name to the command xlmort run.",
        "The report arrives as new sheets. The next run replaces them, so rename any that you want to keep.",
    )
    items: list[Item] = [
        Text(study.help, "lead"),
        *([Text(EXAMPLE_LABEL, "warning")] if example else []),
        Text("What to do", "heading"),
        Text("\n".join(steps)),
        Facts("The input sheets", sheets),
    ]
    return Sheet("Start here", f"xlmort: the {study.name} study", items)


def _write_settings(sheet: Any, pen: Pen, study: Study, given: Mapping[str, object]) -> None:
    for column, (heading, pixels) in enumerate(_SETTING_COLUMNS.items()):
        sheet.set_column_pixels(column, column, pixels)
        pen.write(sheet, 0, column, Cell(heading, Style("header")))
    values = {canonical_name(name): value for name, value in given.items()}
    for row, (name, setting) in enumerate(_listed(study, values).items(), 1):
        cells = [
            Cell(name, Style("cell")),
            _value_cell(setting, values.get(name)),
            Cell(setting.default, Style("remark")),
            Cell(_meaning(setting), Style("remark")),
        ]
        sizes = zip(cells, _SETTING_COLUMNS.values(), strict=True)
        sheet.set_row_pixels(row, max(style.height(str(c.value), c.style, pixels) for c, pixels in sizes) + 2)
        for column, cell in enumerate(cells):
            pen.write(sheet, row, column, cell)
        choices = [study.name] if setting is STUDY else list(setting.kind.choices)
        if choices and len(",".join(choices)) <= _LONGEST_DROP_DOWN and "," not in "".join(choices):
            sheet.data_validation(
                row, 1, row, 1, {"validate": "list", "source": choices, "error_type": "warning"}
            )
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.ignore_errors({"number_stored_as_text": "B1:C1000"})
    _set_up_list(sheet)


def _listed(study: Study, values: Mapping[str, object]) -> dict[str, Setting[Any]]:
    """A family such as column.* gets a row for each member that has a value, and one to copy."""
    sheets = [sheet_setting(study, wanted) for wanted in study.inputs]
    declared = [
        STUDY,
        LABEL,
        *(setting for setting in study.settings if setting not in FILE_READING),
        *sheets,
    ]
    listed: dict[str, Setting[Any]] = {}
    for setting in declared:
        prefix, star, _ = setting.name.partition("*")
        members = [name for name in values if star and name.startswith(prefix)]
        listed |= dict.fromkeys([*members, setting.name.replace("*", "NAME")], setting)
    if undeclared := values.keys() - listed.keys():
        raise KeyError(f"The example of {study.name} gives settings that it does not declare: {undeclared}")
    return listed


def _meaning(setting: Setting[Any]) -> str:
    if setting.kind.expects == kinds.TEXT.expects or setting.kind.choices:
        return setting.help
    return f"{setting.help} Give {setting.kind.expects}."


def _value_cell(setting: Setting[Any], value: object) -> Cell:
    """Only a cell for one number is left to Excel, which would turn 5-10 or 1/2 into a date."""
    kind = setting.kind
    numeric = kind in (kinds.RATE, kinds.PROBABILITY) or kind.expects.startswith(
        ("a number", "a whole number")
    )
    if numeric and isinstance(value, int | float | None):
        return Cell(value, Style("editable"))
    text = ("yes" if value else "no") if isinstance(value, bool) else value
    number_format = "General" if numeric else _DATE if kind is kinds.DATE else _TEXT
    return Cell(None if text is None else kinds.TEXT.parse(text), Style("editable", number_format))


def _write_input(book: Any, pen: Pen, wanted: StudyInput, cells: Cells) -> None:
    """Only the headings are styled, so that whatever is pasted in keeps its own look."""
    sheet = book.add_worksheet(sheet_name(wanted))
    date = book.add_format({"num_format": _DATE})
    rows = cells.values.tolist()
    heading = next((n for n, row in enumerate(rows) if all(isinstance(value, str) for value in row)), 0)
    for column, text in enumerate(rows[heading]):
        sheet.set_column_pixels(column, column, max(style.width(str(text), Style("header")), 110))
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            if number == heading:
                align = "right" if isinstance(rows[-1][column], int | float | dt.date) else "left"
                pen.write(sheet, number, column, Cell(value, Style("header", align=align)))
            elif isinstance(value, str):
                sheet.write_string(number, column, value)
            elif isinstance(value, dt.date):
                sheet.write_datetime(number, column, value, date)
            elif value is not None:
                sheet.write(number, column, value)
    _set_up_list(sheet, heading)


def _set_up_list(sheet: Any, heading: int = 0) -> None:
    sheet.freeze_panes(heading + 1, 0)
    sheet.repeat_rows(heading)
    sheet.set_paper(9)
    sheet.fit_to_pages(1, 0)
