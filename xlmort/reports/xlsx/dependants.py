"""Finding the user's formulas, charts and names that point at an earlier report."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass

from xlmort.reports.marks import Holdings
from xlmort.reports.xlsx.contents import Contents
from xlmort.reports.xlsx.package import Package

_FORMULA = re.compile(rb"<(?:\w+:)?(?:f|formula[12]?)(?:\s[^<>]*)?(?<!/)>([^<]+)")
_CELL = re.compile(rb'\sr="([A-Z]+\d+)"')
_TOKEN = re.compile(
    r"""  "[^"]*"  |  \[[^\]]*\][\w.]*!?  |  '((?:[^']|'')+)'!  |  ([\w.:]+)!  |  ([\w.]+)  """, re.VERBOSE
)


@dataclass(frozen=True)
class Dependants:
    sheets: dict[str, str]
    names: dict[str, str]
    """For each report sheet and each defined name that is used, the first place that uses it."""


def find_dependants(contents: Contents, held: Holdings) -> Dependants:
    found = Dependants({}, {})
    sheets = {name.casefold(): name for name in held.report_sheets}
    names = {name.casefold(): name for name in held.report_names}
    for place, formula in _formulas(contents, held) if sheets else ():
        for quoted, bare, word in _TOKEN.findall(formula):
            for sheet in (quoted.replace("''", "'") or bare).casefold().split(":"):
                if sheet in sheets:
                    found.sheets.setdefault(sheets[sheet], place)
            if word.casefold() in names:
                found.names.setdefault(names[word.casefold()], place)
    return found


def _formulas(contents: Contents, held: Holdings) -> Iterator[tuple[str, str]]:
    for name in contents.names():
        if not held.owns(name):
            yield f"The name {name.name}", name.formula
    package = contents.package
    for sheet in contents.sheets():
        if sheet.name in held.report_sheets or sheet.part not in package:
            continue
        for cell, formula in _formulas_in(package, sheet.part):
            yield f"{sheet.name}!{cell}" if cell else f"The sheet {sheet.name}", formula
        drawing = package.related(sheet.part, "drawing")
        for link in package.relationships(drawing) if drawing else ():
            if link.kind == "chart" and link.target in package:
                yield from (
                    (f"A chart on {sheet.name}", text) for _, text in _formulas_in(package, link.target)
                )


def _formulas_in(package: Package, part: str) -> Iterator[tuple[str, str]]:
    """Each formula, with its cell if it is in one. Chunks overlap by more than the longest formula."""
    tail = b""
    for chunk in package.chunks(part):
        text = tail + chunk
        for match in _FORMULA.finditer(text):
            cell = _CELL.search(text, text.rfind(b"<", 0, match.start()), match.start())
            if match.end() >= len(tail) and match.end() < len(text):
                yield cell[1].decode() if cell else "", html.unescape(match[1].decode(errors="replace"))
        tail = text[-65_536:]
