"""docs/functions.md and docs/settings.md, from the declarations."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence

from xlmort_udfs.declaration import WorksheetFunction
from xlmort_udfs.reference import setting_entries, setting_names, signature
from xlmort_udfs.tour.examples import formula, functions_in_order
from xlmort_udfs.tour.stored import Stored
from xlmort_udfs.wrappers import argument_help

_NOTICE = "<!-- Generated from the declarations by `python -m workbooks`. Do not edit. -->"
_NAMED_ROWS, _TABLE_ROWS, _COLUMNS = 8, 3, 6

_FUNCTIONS = """\
Arguments in brackets are optional. Most functions return a block: name/value rows, a blank row, then one
table. A block echoes the settings that were used, and any warnings. [Using the add-in](excel.md) covers
ranges and errors, and [Settings](settings.md) lists what `settings` and `basis` take. Under
Result, the named rows come before the slash and the table's columns after it.

The functions are listed by topic: members and their capital, valuation, graduation, population models, and
risk-neutral values.

Each example is a sheet of [the formula tour](../workbooks/formula-tour.xlsx), on simulated data and a made-up
table. The tests and the ribbon's Self-test calculate every one. Results here are shortened and rounded."""

_SETTINGS = """\
A setting has the same name everywhere: on a Settings sheet, in `--set NAME=VALUE`, and in a function's
`settings`, which is a two-column range or text such as `"ages=60-105; seed=7"`. Names ignore case, and a
space equals an underscore. A blank value leaves the default. A name is listed twice where studies give it
different values or meanings. Functions are named here without their `MORT_`."""


def functions_page(results: Mapping[str, Stored]) -> str:
    functions = functions_in_order()
    index = _table(["Function", "Purpose"], ([f"[{f.name}](#{f.name.lower()})", f.help] for f in functions))
    return _page(
        "Worksheet functions", _FUNCTIONS, index, *(_function(f, results[f.name]) for f in functions)
    )


def settings_page() -> str:
    rows = (
        [
            f"`{entry.name}`",
            entry.help,
            entry.values,
            f"`{entry.default}`" if entry.default else "",
            ", ".join(entry.studies),
            ", ".join(name.removeprefix("MORT_") for name in entry.functions),
        ]
        for entry in setting_entries()
    )
    headings = ["Setting", "Meaning", "Values", "Default", "Studies", "Functions"]
    return _page("Settings", _SETTINGS, _table(headings, rows))


def _page(title: str, *parts: str) -> str:
    return "\n\n".join([_NOTICE, f"# {title}", *parts]) + "\n"


def _function(function: WorksheetFunction, result: Stored) -> str:
    settings = ", ".join(f"`{name}`" for name in setting_names(function))
    parts = [
        f"## {function.name}",
        f"`{signature(function)}`",
        _filled(function.help),
        _table(["Argument", "Meaning"], ([f"`{a.name}`", argument_help(a)] for a in function.arguments)),
        _filled(f"**Result.** {function.returns}"),
        _filled(f"**Settings.** {settings}.") if settings else "",
        f"```text\n{formula(function)}\n\n{_excerpt(result)}\n```",
    ]
    return "\n\n".join(filter(None, parts))


def _excerpt(rows: Stored) -> str:
    """The first named rows and the corner of the table."""
    gap = next((i for i, row in enumerate(rows) if all(cell == "" for cell in row)), -1)
    named = [row[:2] for row in rows[: max(gap, 0)] if row[0] != "warning"]
    parts = _aligned(named, _NAMED_ROWS), _aligned(rows[gap + 1 :], _TABLE_ROWS + 1)
    return "\n\n".join(filter(None, parts))


def _aligned(rows: Stored, most: int) -> str:
    texts = [[f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows[:most]]
    texts = [row[:_COLUMNS] + ["..."] * any(row[_COLUMNS:]) for row in texts]
    widths = [max((len(row[i]) for row in texts if i < len(row)), default=0) for i in range(_COLUMNS + 1)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in texts]
    return "\n".join(lines + ["..."] * (len(rows) > most))


def _filled(text: str) -> str:
    return textwrap.fill(text, 110, break_on_hyphens=False)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)
