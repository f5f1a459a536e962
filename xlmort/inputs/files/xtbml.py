"""XTbML, the Society of Actuaries' format for tables. It is laid out in cells as their CSV export is."""

import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from xlmort.errors import InputError
from xlmort.inputs.cells import Cells
from xlmort.inputs.files.text import open_text, opening_text
from xlmort.inputs.limits import MOST_XML_BYTES, check_extent, check_size

Rows = list[list[object]]


def read_xtbml(path: Path) -> Cells:
    if not re.search(r"<(\w+:)?XTbML|<!DOCTYPE XTbML|<!ENTITY", opening_text(path)):
        raise InputError(
            f"{path.name} is XML or a web page, but not an XTbML table. Save it as .xlsx or CSV."
        )
    check_size(path.name, path.stat().st_size, MOST_XML_BYTES, "bytes", "Export one table at a time.")
    root = _parse(path)
    rows: Rows = [
        ["Table Name:", _text(root, "ContentClassification/TableName")],
        ["Content Type:", _text(root, "ContentClassification/ContentType")],
        ["Table Description:", _text(root, "ContentClassification/TableDescription")],
    ]
    for number, table in enumerate(root.iterfind("{*}Table"), 1):
        rows += [
            [],
            ["Table #", number],
            ["Table Description:", _text(table, "MetaData/TableDescription")],
            ["Scaling Factor:", _text(table, "MetaData/ScalingFactor")],
            ["AxisName:", *(_text(axis, "AxisName") for axis in table.iterfind("{*}MetaData/{*}AxisDef"))],
            *_rates(table, path.name),
        ]
    check_extent(path.name, len(rows), max(map(len, rows)), sum(map(len, rows)), "its widest table")
    return Cells.from_rows(rows, path.name, path=path)


def _parse(path: Path) -> Element:
    """Editors change a file's encoding and leave its declaration, so the bytes decide."""
    with open_text(path) as file:
        text = file.read()
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise InputError(
            f"{path.name} has a DOCTYPE, which XTbML does not use and which is not read. Delete it."
        )
    try:
        return ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{path.name} is damaged XML ({error}). Download it again.") from None


def _text(element: Element, route: str) -> str | None:
    return " ".join(element.findtext("/".join("{*}" + tag for tag in route.split("/")), "").split()) or None


def _rates(table: Element, name: str) -> Rows:
    by_age: list[tuple[str | None, dict[str | None, str | None]]] = []
    for axis in table.iterfind("{*}Values/{*}Axis"):
        if axis.find("{*}Axis/{*}Axis") is not None:
            raise InputError(f"{name} has more than two axes. Give a table by age, or by age and year.")
        if axis.get("t") is None:
            by_age += [(value.get("t"), {"1": value.text}) for value in axis.iterfind(".//{*}Y")]
        else:
            by_age.append((axis.get("t"), {value.get("t"): value.text for value in axis.iterfind(".//{*}Y")}))
    columns = list(dict.fromkeys(column for _, rates in by_age for column in rates))
    check_extent(name, len(by_age), len(columns), sum(len(rates) for _, rates in by_age), "its last rate")
    rows: Rows = [[age, *map(rates.get, columns)] for age, rates in by_age]
    return [["Row\\Column", *columns], *rows]
