"""Seeded properties: how a file is dressed changes nothing, and no cell can crash a reader."""

import csv
import datetime as dt

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from xlmort.errors import InputError, collect_warnings
from xlmort.inputs.basis import read_basis, split_basis
from xlmort.inputs.cells import Cells, ErrorCell
from xlmort.inputs.experience import read_deaths_by_age, read_experience
from xlmort.inputs.files import read_file
from xlmort.inputs.grids import read_grid
from xlmort.inputs.members import read_members
from xlmort.inputs.portfolio import read_portfolio
from xlmort.inputs.settings import Settings
from xlmort.inputs.tables import read_table

HEADINGS = ["id", "date_of_birth", "sex", "start_date", "end_date", "dead", "pension"]


def simulated_members(rng, count=30):
    def day(year, span):
        return dt.date(year, 1, 1) + dt.timedelta(int(rng.integers(span)))

    rows = []
    for number in range(count):
        dead = bool(rng.random() < 0.4)
        sex, pension = str(rng.choice(["male", "female"])), round(float(rng.lognormal(8, 1.5)), 2)
        rows.append(
            [
                f"P{number}",
                day(1910, 15_000),
                sex,
                day(2000, 2_000),
                day(2006, 2_000) if dead else None,
                dead,
                pension,
            ]
        )
    return rows


def dressed(rows, rng, *, comma):
    def pick(*options):
        return options[rng.integers(len(options))]

    date_form = pick("%Y-%m-%d", "%d/%m/%Y", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%Y", "%Y%m%d", "serial")
    money = pick("{:.2f}", "{:,.2f}", "£{:,.2f}", " {:,.2f} €")
    yes, no = pick(("Y", "N"), ("1", "0"), ("TRUE", "FALSE"), ("Dead", "Alive"))

    def text(value):
        if isinstance(value, dt.date):
            return (
                str((value - dt.date(1899, 12, 30)).days)
                if date_form == "serial"
                else value.strftime(date_form)
            )
        if isinstance(value, bool):
            return yes if value else no
        if isinstance(value, float):
            return money.format(value).translate(str.maketrans(",.", ".,") if comma else {})
        return pick(value, value[0].upper(), value.title()) if value in {"male", "female"} else value

    style = pick(str.upper, str.title, lambda heading: f" {heading.replace('_', ' ')} ")
    total = ["Total", *[None] * 5, text(sum(row[-1] for row in rows))]
    body = [[style(heading) for heading in HEADINGS], *([text(value) for value in row] for row in rows)]
    body.insert(int(rng.integers(1, len(body))), [None] * 7)
    order = rng.permutation(7)
    body = [[row[i] for i in order] for row in body + [total] * pick(0, 1)]
    return [["Pensioners, simulated"], []] * pick(0, 1) + body + [[], ["Note: simulated"]] * pick(0, 1)


def frame_of(cells):
    records = read_members(cells, Settings())
    assert records.rejected.empty
    return records.frame.reset_index(drop=True)


@pytest.mark.parametrize("seed", range(60))
def test_a_dressed_file_gives_the_clean_members(tmp_path, seed):
    rng = np.random.default_rng(seed)
    rows, delimiter, path = simulated_members(rng), ",;\t "[seed % 4], tmp_path / "members"
    untidy = dressed(rows, rng, comma=delimiter == ";")
    if delimiter == " ":
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(untidy):
                sheet.write_row(number + 2, 1, row)
    else:
        with path.open(
            "w", encoding=rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]), newline=""
        ) as file:
            csv.writer(file, delimiter=delimiter).writerows(untidy)
    clean = frame_of(Cells.from_rows([HEADINGS, *rows], "Members"))
    pd.testing.assert_frame_equal(frame_of(read_file(path)), clean, check_exact=True)


@pytest.mark.parametrize("seed", range(20))
def test_every_row_is_kept_or_rejected_in_any_order(seed):
    rng = np.random.default_rng(seed)
    rows = simulated_members(rng)
    for _ in range(8):
        rows[rng.integers(30)][rng.integers(1, 7)] = [None, "?", -1, "not known"][rng.integers(4)]

    def kept(rows):
        records = read_members(Cells.from_rows([HEADINGS, *rows], "Members"), Settings({"max_rejected": 1}))
        assert sorted([*records.frame.index, *records.rejected["row"]]) == list(range(2, 32))
        return records.frame.set_index("id").sort_index()

    pd.testing.assert_frame_equal(kept(rows), kept([rows[i] for i in rng.permutation(30)]))


GRID = [["age", 2000, 2001, 2002], *([age, 0.01, 0.02, 0.03] for age in range(60, 64))]
LONG = [
    ["year", "age", "deaths", "exposure", "sex"],
    *([y, a, 1, 50, "m"] for y in (2000, 2001) for a in (60, 61)),
]
SOA = [["Table Name:", "T"], ["Table #", 1], ["Scaling Factor:", 0], ["Row\\Column", 1], [60, 0.1], [61, 1]]
READERS = [
    (read_members, [HEADINGS, *simulated_members(np.random.default_rng(0), 3)]),
    (read_members, [["entry", "exit", "dead", "birth_year"], [60, 61, 0, 1940.5], [70, 71, 1, 1930.5]]),
    (read_portfolio, [["age", "pension", "sex"], [60, 1, "m"], [70, 2, "f"], [80, 3, "f"]]),
    (read_table, [["age", "male", "female"], [60, 0.1, 0.1], [61, 0.2, 0.2], [62, 1, 1]]),
    (read_table, [["age", "lx"], [60, 100], [61, 90], [62, 0]]),
    (read_table, GRID),
    (read_table, SOA),
    (read_grid, GRID),
    (read_experience, GRID + [GRID[0]] + [[age, 9, 9, 9] for age in range(60, 64)]),
    (read_experience, LONG),
    (read_deaths_by_age, LONG),
    (lambda cells, _: read_basis(*split_basis(cells)), [["term", "rate"], [1, 0.01], [2, 0.02]]),
]
ODD = [
    None,
    "",
    " ",
    "x",
    "Total",
    "age",
    "60+",
    "60-64",
    "1,234",
    "01/02/03",
    "#N/A",
    ErrorCell("#REF!"),
    True,
]
ODD += [0, 1, -1, 60, 60.5, 2001, 1e300, np.inf, np.nan, dt.date(2000, 1, 1), dt.time(1), "female", "q", "\0"]


@pytest.mark.parametrize(("reader", "rows"), READERS)
@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_any_cells_give_a_result_or_an_input_error(reader, rows, data):
    values = Cells.from_rows(rows, "Data").values
    height, width = values.shape
    changes = st.tuples(st.integers(0, height - 1), st.integers(0, width - 1), st.sampled_from(ODD))
    for row, column, value in data.draw(st.lists(changes, min_size=1, max_size=4)):
        values[row, column] = value
    kept = values[: height - data.draw(st.integers(0, height))] if data.draw(st.booleans()) else values
    try:
        with collect_warnings():
            assert reader(Cells(kept, "Data"), Settings()) is not None
    except InputError as error:
        assert str(error).endswith((".", "?"))
