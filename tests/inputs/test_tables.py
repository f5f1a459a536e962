"""Standard tables. Expected rates are those typed in the test, or those printed in the published files."""

import numpy as np
import pytest

from tests.support import shared
from xlmort.errors import InputError, collect_warnings
from xlmort.inputs.cells import Cells, ErrorCell
from xlmort.inputs.files import open_workbook, read_file
from xlmort.inputs.settings import Settings
from xlmort.inputs.tables import read_table
from xlmort.valuation.closing import kannisto

AGES = list(range(80, 85))
MALE, FEMALE = [0.05, 0.06, 0.07, 0.08, 0.09], [0.03, 0.04, 0.05, 0.06, 0.07]


def rows_of(headings, *columns):
    return [headings, *map(list, zip(*columns, strict=True))]


def table(rows, settings="", female=None):
    female = female and Cells.from_rows(female, "Females")
    return read_table(Cells.from_rows(rows, "Table"), Settings.read(f"closing=none; {settings}"), female)


def q_of(life_table, age=None):
    q = -np.expm1(-life_table.forces[:, 0])
    return q if age is None else q[int(age - life_table.first_age)]


@pytest.mark.parametrize(
    ("rows", "settings"),
    [
        (rows_of(["age", "q"], AGES, MALE), ""),
        (rows_of(["x", "q(x)"], AGES[::-1], MALE[::-1]), ""),
        (rows_of(["Age", "Our rates"], AGES, MALE), ""),
        (rows_of(["Age", "q"], AGES, MALE)[1:], ""),
        (rows_of(["age", "mu"], AGES, -np.log1p(-np.array(MALE))), ""),
        (rows_of(["age", "lx"], [*AGES, 85], 1e5 * np.cumprod([1, *(1 - np.array(MALE))])), ""),
        (rows_of(["age", "q per 1,000"], AGES, [50, 60, 70, 80, 90]), ""),
        (rows_of(["age", "1000qx"], AGES, [50, 60, 70, 80, 90]), ""),
        (rows_of(["age", "q"], AGES, [5, 6, 7, 8, 9]), "table_scale=per cent"),
        (rows_of(["age", "q"], [*AGES, "85+"], [*MALE, 1]), ""),
        (rows_of(["age", "A", "B"], AGES, FEMALE, MALE), "column.q=B"),
        (rows_of(["Age", "Duration 0", "Durations 1+"], AGES, FEMALE, MALE), ""),
        (rows_of(["[x]", "q[x]", "q[x]+1", "qx+2"], range(78, 83), FEMALE, FEMALE, MALE), ""),
        ([["Males"], *rows_of(["age", "lx", "qx"], AGES, [9] * 5, MALE), [], ["Source: made up"]], ""),
    ],
)
def test_one_table_serves_everybody(rows, settings):
    found = table(rows, settings).tables
    assert list(found) == ["all"]
    assert found["all"].first_age == 80
    np.testing.assert_allclose(q_of(found["all"]), MALE, rtol=1e-12)


@pytest.mark.parametrize(
    ("rows", "settings"),
    [
        (rows_of(["age", "Females", "Males"], AGES, FEMALE, MALE), ""),
        (rows_of(["age", "M", "F"], AGES, MALE, FEMALE), ""),
        (rows_of(["age", "qx_male", "qxFemale", "ex male"], AGES, MALE, FEMALE, AGES), ""),
        (rows_of(["age", "S9PFA", "S9PMA"], AGES, FEMALE, MALE), ""),
        (rows_of(["age", "A", "B"], AGES, MALE, FEMALE), "column.male=A; column.female=B"),
        (rows_of(["sex", "age", "q"], "MMMMMFFFFF", AGES * 2, MALE + FEMALE), ""),
        ([["Males", None, "Females"], *rows_of(["age", "q", "age", "q"], AGES, MALE, AGES, FEMALE)], ""),
        (
            [
                ["Age", "Male", None, "Female"],
                *rows_of([None, "qx", "ex", "qx", "ex"], AGES, MALE, AGES, FEMALE, AGES),
            ],
            "",
        ),
        (
            [
                ["Males"],
                *rows_of([None, 2020, 2021], AGES, MALE, MALE),
                ["Females"],
                *rows_of([None, 2020, 2021], AGES, FEMALE, FEMALE),
            ],
            "",
        ),
    ],
)
def test_a_table_for_each_sex(rows, settings):
    found = table(rows, settings).tables
    np.testing.assert_allclose([q_of(found["male"]), q_of(found["female"])], [MALE, FEMALE], rtol=1e-12)


def test_a_second_table_for_females():
    both = table(rows_of(["age", "S9PMA"], AGES, MALE), female=rows_of(["age", "S9PFA"], AGES, FEMALE))
    assert both.name == "S9PMA / S9PFA"
    np.testing.assert_allclose(q_of(both.tables["female"]), FEMALE)


def test_names():
    rows = rows_of(["age", "q"], AGES, MALE)
    assert table(rows).name == "the table"
    assert table([["Scheme table"], *rows]).name == "Scheme table"
    assert table(rows, "table_name=Ours").name == "Ours"


def test_a_grid_keeps_its_years_in_any_layout():
    wide = rows_of(["age", 2020, 2021], AGES, MALE, FEMALE)
    long = rows_of(["year", "age", "qx"], [2020] * 5 + [2021] * 5, AGES * 2, MALE + FEMALE)
    for rows in (wide, list(zip(*wide, strict=True)), long):
        grid = table(rows).tables["all"]
        assert grid.first_year == 2020
        np.testing.assert_allclose(-np.expm1(-grid.forces.T), [MALE, FEMALE])


@pytest.mark.parametrize(
    ("definition", "age"), [("last birthday", 80), ("nearest birthday", 79.5), ("mid-year", 80.5)]
)
def test_age_definitions(definition, age):
    assert (
        table(rows_of(["age", "q"], AGES, MALE), f"age_definition={definition}").tables["all"].first_age
        == age
    )


def test_a_short_table_is_closed_with_a_warning():
    with collect_warnings() as warnings:
        closed = read_table(Cells.from_rows(rows_of(["age", "q"], AGES, MALE), "T"), Settings()).tables["all"]
    assert closed.max_age == 120
    np.testing.assert_allclose(closed.forces[:, 0], kannisto(-np.log1p(-np.array(MALE)), 80, 120))
    assert "Kannisto" in warnings[0]
    assert table(rows_of(["age", "q"], AGES, MALE), "max_age=83").tables["all"].max_age == 83


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (rows_of(["age", "q"], AGES, [50, 60, 70, 80, 90]), "Table!B2.*table_scale"),
        (rows_of(["age", "q (%)"], AGES, MALE), "labelled per cent.*table_scale"),
        (rows_of(["age", "q"], AGES, [0.1, None, 0.1, 0.1, 0.1]), "Table!B3: the rate is missing"),
        (rows_of(["age", "q"], AGES, [0.1, ErrorCell("#REF!"), 0.1, 0.1, 0.1]), "Table!B3 holds #REF!"),
        (rows_of(["age", "q"], AGES, [0.1, -0.1, 0.1, 0.1, 0.1]), "Table!B3.*negative"),
        (rows_of(["age", "q"], [80, 81, 82, 84, 85], MALE), "Table!A5: age 83 is missing"),
        (rows_of(["age", "q"], [80, 81, 82, 82, 83], MALE), "age 82 is repeated"),
        (rows_of(["age", "q"], range(60, 85, 5), MALE), "steps of 5"),
        (rows_of(["age", "q"], range(100, 105), [0.4, 0.5, 0.6, 0, 0]), "nobody would die"),
        (rows_of(["age", "lx"], AGES, [9, 8, 9, 7, 6]), "Table!B4: the lx 9 is above"),
        (rows_of(["age", "A", "B"], AGES, MALE, FEMALE), "several tables: A, B.*column.q"),
        (rows_of(["age", "deaths"], AGES, [0, 1, 0, 1, 1]), "no q column"),
        ([["name", "town"], ["a", "b"]], "no age column"),
    ],
)
def test_bad_tables(rows, message):
    with pytest.raises(InputError, match=message):
        table(rows)


@pytest.mark.parametrize(
    ("path", "name", "sex", "age", "q", "select"),
    [
        ("as-published/xtbml/t2386.xml", "S1PMA", "all", 119, 0.628346, False),
        ("as-published/xtbml/t2382.xml", "S1PFA", "all", 80, 0.044445, False),
        ("as-published/xtbml/t2360.xml", "AM92", "all", 19, 0.000587, True),
        ("as-published/xtbml/t2704.xml", "IPS55 - Maschi", "all", 80, 0.037737, False),
        ("as-published/soa-csv/t17.csv", "1980 CSO Basic Table \u2013 Female, ANB", "all", 0, 0.00245, False),
        ("as-published/soa-csv/t428.csv", "1986-92 CIA - Male, ANB", "all", 80, 0.07331, True),
        ("ips55.csv", "ips55", "male", 80, 0.034907, False),
    ],
)
def test_published_files(path, name, sex, age, q, select):
    with collect_warnings() as warnings:
        found = read_table(read_file(shared(f"data/{path}")), Settings())
    assert found.name == name
    assert q_of(found.tables[sex], age) == pytest.approx(q, abs=5e-7)
    assert any("ultimate rates" in warning for warning in warnings) == select


def test_the_select_part_of_a_table_is_refused():
    with pytest.raises(InputError, match="by duration"):
        read_table(read_file(shared("data/as-published/xtbml/t2360.xml")), Settings({"table_number": 1}))


def test_every_sheet_of_the_cmi_workbook():
    book = open_workbook(shared("data/as-published/00series.xls"))
    assert len(book.sheet_names) == 41
    for name in book.sheet_names[1:]:
        cells = book.cells(name)
        found = read_table(cells, Settings())
        assert found.name == name
        printed = cells.trimmed().values[4:-1, -1].astype(float)
        np.testing.assert_allclose(q_of(found.tables["all"])[: len(printed)], printed)


def test_every_sheet_of_the_national_life_tables():
    book = open_workbook(shared("data/as-published/nationallifetables3yruk.xlsx"))
    assert len(book.sheet_names) == 44
    for name in book.sheet_names[5:]:
        cells = book.cells(name)
        found = read_table(cells, Settings())
        assert found.name == f"National Life Tables {name}"
        for sex, column in (("male", 2), ("female", 9)):
            np.testing.assert_allclose(
                q_of(found.tables[sex])[:101], cells.values[6:107, column].astype(float)
            )
