"""Members and portfolios. Expected ages are day counts; counts for real data are from its description."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from tests.support import shared
from xlmort.errors import InputError, collect_warnings
from xlmort.inputs.cells import Cells, ErrorCell
from xlmort.inputs.files import read_file
from xlmort.inputs.members import is_members, read_members
from xlmort.inputs.portfolio import read_portfolio
from xlmort.inputs.settings import Settings

DATED = ["id", "date_of_birth", "sex", "start_date", "end_date", "dead", "pension"]
GOOD = ["A1", "1940-01-01", "M", "2005-01-01", "2010-12-31", "N", 1000]
AGED = [["entry_age", "exit_age", "dead", "pension"], [60, 65, 0, 100], [70, 72.5, 1, 300], [80, 81, 0, 600]]


def members(rows, settings="", factors=(), **place):
    return read_members(Cells.from_rows(rows, "Members", **place), Settings.read(settings), factors)


def portfolio(rows, settings="", **options):
    return read_portfolio(Cells.from_rows(rows, "Lives"), Settings.read(settings), **options)


def record(**changes):
    return list((dict(zip(DATED, GOOD, strict=True)) | changes).values())


def test_a_record_ends_as_its_last_day_ends_or_at_noon_for_a_death():
    rows = [DATED, GOOD, record(dead="Y"), record(dead="Y", end_date="2005-01-01"), record(end_date=None)]
    records = members([*rows, record(end_date="9999-12-31")])
    assert records.by_date
    assert records.frame.index.tolist() == [2, 3, 4, 5, 6]
    assert (records.frame["entry_age"] == 65).all()
    expected = [71, 70 + 364.5 / 365, 65 + 0.5 / 365, np.nan, np.nan]
    np.testing.assert_allclose(records.frame["exit_age"], expected, rtol=1e-13)


def test_29_february_and_month_ends():
    frame = members(
        [DATED, record(date_of_birth="29/02/1940", start_date="28/02/2005", end_date="29/02/2008")]
    ).frame
    assert frame["entry_age"].item() == pytest.approx(65 + 58 / 365 - 59 / 366, abs=1e-12)
    assert frame["exit_age"].item() == pytest.approx(68 + 1 / 366, abs=1e-12)


@pytest.mark.parametrize(
    ("changes", "reason", "cell"),
    [
        ({"end_date": "2004-12-31"}, "exit before entry", "E3"),
        ({"end_date": None, "dead": "Y"}, "death with no end date", "E3"),
        ({"end_date": "2009-02-29"}, "unreadable end date", "E3"),
        ({"date_of_birth": None}, "missing date of birth", "B3"),
        ({"date_of_birth": "2028-01-01"}, "start before birth", "B3"),
        ({"date_of_birth": "1840-01-01"}, "impossible age", "B3"),
        ({"start_date": " "}, "missing start date", "D3"),
        ({"sex": "U"}, "unknown sex", "C3"),
        ({"sex": None}, "missing sex", "C3"),
        ({"dead": "perhaps"}, "unknown status", "F3"),
        ({"dead": None}, "missing status", "F3"),
        ({"pension": -1}, "negative pension", "G3"),
        ({"pension": "tbc"}, "unreadable pension", "G3"),
        ({"id": "Page", "date_of_birth": None, "start_date": None}, "missing date of birth", "B3"),
    ],
)
def test_a_bad_row_is_rejected_with_its_reason_and_cell(changes, reason, cell):
    records = members([DATED, GOOD, record(**changes), GOOD])
    assert records.frame.index.tolist() == [2, 4]
    assert records.rejected[["row", "reason"]].to_numpy().tolist() == [[3, reason]]
    assert records.rejected["detail"].item().startswith(f"Members!{cell}: ")


@pytest.mark.parametrize("error", [ErrorCell("#N/A"), "#N/A"])
def test_an_error_cell_stops_the_reading_only_in_a_column_that_is_used(error):
    assert len(members([[*DATED, "remark"], [*GOOD, error]]).frame) == 1
    with pytest.raises(InputError, match="Members!E3 holds #N/A"):
        members([DATED, GOOD, record(end_date=error)])
    with pytest.raises(InputError, match="Members!A5 holds #N/A"):
        members([*AGED, [error]])


def test_too_many_rejected_rows():
    bad = record(pension=-1)
    assert len(members([DATED, GOOD, *[bad] * 5]).rejected) == 5
    assert len(members([DATED, *[GOOD] * 190, *[bad] * 10]).rejected) == 10
    assert len(members([DATED, GOOD, *[bad] * 6], "max_rejected=90%").rejected) == 6
    for rows, settings in (([GOOD] * 189 + [bad] * 11, ""), ([GOOD, bad], "max_rejected=0")):
        with pytest.raises(InputError, match=r"is negative.*max_rejected"):
            members([DATED, *rows], settings)


def test_rejections_that_fall_on_the_deaths_are_pointed_out():
    with collect_warnings() as warnings:
        members([DATED, *[GOOD] * 50, record(dead="Y"), *[record(dead="Y", pension=None)] * 2])
    assert "2 of the 3 deaths" in warnings[0]


def test_usual_headings_and_codes():
    headings = [
        "Member No.",
        "D.O.B.",
        "GENDER",
        "CommencementDate",
        "Date of\nexit",
        "Status",
        "Pension (£ p.a.)",
    ]
    typed = ["A1", dt.date(1940, 1, 1), " male", 38353, "31/12/2010", "Alive", "£1,000"]
    pd.testing.assert_frame_equal(members([headings, typed]).frame, members([DATED, GOOD]).frame)


def test_codes_that_need_a_setting():
    rows = [DATED, record(sex=2, dead="DTH"), record(sex="1", dead="RET")]
    frame = members(rows, "sex_codes=1 2; dead_codes=dth").frame
    assert frame[["sex", "dead"]].to_numpy().tolist() == [["female", True], ["male", False]]


def test_a_date_of_death_stands_for_the_end_date_and_status():
    rows = [["dob", "start_date", "date of death"], ["1940-01-01", "2005-01-01", "2006-01-01"], GOOD[1:4:2]]
    frame = members(rows).frame
    assert frame["dead"].tolist() == [True, False]
    np.testing.assert_allclose(frame["exit_age"], [66 + 0.5 / 365, np.nan])


def test_two_columns_with_one_meaning():
    rows = [["entry_age", "exit_age", "died", "event"], [60, 61, 1, 0]]
    with pytest.raises(InputError, match=r"'died' in Members!C1 and 'event' in Members!D1.*column\.dead"):
        members(rows)
    assert members(rows, "column.dead=event").frame["dead"].tolist() == [False]
    with pytest.raises(InputError, match=r"no such heading\. The nearest is 'fate'"):
        members([["entry_age", "exit_age", "fate"], [60, 61, 1]], "column.dead=fete")


@pytest.mark.parametrize(
    "extra",
    [
        ["Total", None, 1, 1000],
        ["Grand total", 218.5, 1, 1000],
        [None, None, "Total:", 1000],
        [None, None, None, 1000],
        [210, 218.5, 1, 1000],
        ["Source: the administrator", 2020],
        AGED[0],
    ],
)
def test_totals_and_notes_are_not_members(extra):
    records = members([["Pensioners at the valuation"], [], *AGED, [], extra, *[[None, ""]] * 50])
    assert records.frame.index.tolist() == [4, 5, 6]
    assert records.rejected.empty


def test_a_plausible_average_is_not_a_member_but_a_member_may_be_called_mean():
    rows = [["name", "age", "sex", "pension"], ["Mean", 60, "M", 1], ["Total Oil", 70, "F", 1]]
    assert len(portfolio(rows)) == 2
    for label in ("id", "name", None):
        assert (
            len(portfolio([[label, "age", "pension"], ["a", 60, 1], ["b", 70, 3], ["Average", 65, 2]])) == 2
        )


def test_an_unquoted_thousands_separator_is_noticed():
    with pytest.raises(InputError, match="Members!E5: this line has more fields"):
        members([*AGED, ["60", "61", "0", "1", "234"]], delimiter=",")


def test_factors_benefits_and_identifiers():
    extra = ["Socio group", "BMI", "Escalation", "Post code", "NINO"]
    rows = [
        [*AGED[0], *extra],
        [*AGED[1], " Upper  A", "22.5", "3%", "ab1 2cd", None],
        [*AGED[2], 2, 30, None, None, "qq 1"],
    ]
    frame = members(rows, factors=["socio_group", "bmi", "size", "time", "age"]).frame
    assert frame[["socio_group", "bmi", "postcode", "ni_number"]].to_numpy().tolist() == [
        ["upper a", 22.5, "AB12CD", ""],
        ["2", 30, "", "QQ1"],
    ]
    np.testing.assert_array_equal(frame["escalation"], [0.03, np.nan])
    assert not {"size", "time", "age"} & set(frame)
    with pytest.raises(InputError, match=r"no socio_grp column\. The nearest is 'Socio group'"):
        members(rows, factors=["socio_grp"])


def test_canlifins_has_no_id():
    records = read_members(read_file(shared("data/canlifins.csv")), Settings())
    assert list(records.frame) == ["entry_age", "exit_age", "dead", "sex"]
    assert len(records.frame) == 2 * 14_889


def test_oldmort_agrees_with_pandas():
    frame = read_members(read_file(shared("data/oldmort.csv")), Settings(), ["ses.50", "imr.birth"]).frame
    plain = pd.read_csv(shared("data/oldmort.csv"))
    assert frame["id"].nunique() == 4_603
    ours = frame[["entry_age", "exit_age", "dead", "birth_year", "imr.birth"]].astype(float)
    np.testing.assert_allclose(ours, plain[["enter", "exit", "event", "birthdate", "imr.birth"]], rtol=1e-14)
    assert frame["ses.50"].tolist() == plain["ses.50"].tolist()


def test_channing_has_months_a_doubtful_status_and_bad_spells():
    cells = read_file(shared("data/channing.csv"))
    with pytest.raises(InputError, match=r"column\.dead=cens"):
        read_members(cells, Settings())
    with pytest.raises(InputError, match="age_unit=months"):
        read_members(cells, Settings.read("column.dead=cens"))
    records = read_members(cells, Settings.read("column.dead=cens; age_unit=months"))
    frame = records.frame
    assert frame["entry_age"].iloc[0] == 782 / 12
    assert records.rejected[["row", "reason"]].to_numpy().tolist() == [[435, "exit before entry"]]
    assert frame.index[frame["entry_age"] == frame["exit_age"]].tolist() == [58, 353, 374, 375]


def test_a_heading_may_give_the_unit_of_age():
    frame = members([["Entry age (months)", "Exit age in months", "dead"], [720, 726, 1]]).frame
    assert frame[["entry_age", "exit_age"]].to_numpy().tolist() == [[60, 60.5]]


def test_members_are_told_from_a_portfolio():
    lists = [AGED, [DATED, GOOD], [["age", "pension"], [60, 1]], [DATED[:4], GOOD[:4]], [[None]]]
    assert [is_members(Cells.from_rows(rows, "x"), Settings()) for rows in lists] == [
        True,
        True,
        False,
        False,
        False,
    ]


def test_a_portfolio_by_age_or_by_birth():
    assert portfolio([["Age"], [65]]).to_dict("records") == [{"age": 65, "pension": 1}]
    born = [["dob", "sex", "pension"], ["1950-01-01", "f", "1,200.50"]]
    assert portfolio(born, valuation_time=2020.0).to_dict("records") == [
        {"age": 70, "sex": "female", "pension": 1200.5}
    ]
    with pytest.raises(InputError, match="valuation_date"):
        portfolio(born)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["age", "pension"], [60, 1], [None, 5], [70, 1]], "Lives!A3: the age is missing"),
        ([["age", "pension"], [60, 1], [70, 1], [None, 2]], "Lives!A4: the age is missing"),
        ([["age", "pension"], [60, 1], [70, None]], "Lives!B3: the pension is missing"),
        ([["age", "escalation"], [60, 3]], "Write 3% or 0.03"),
        ([["age", "dead"], [60, "N"], [70, "Y"]], "Lives!B3.*marks a death"),
        ([["age", "Monthly pension"], [60, 100]], "column.pension=Monthly pension"),
        ([["age", "pension"]], "no data"),
        ([], "Lives is empty"),
    ],
)
def test_a_portfolio_loses_no_life(rows, message):
    with pytest.raises(InputError, match=message):
        portfolio(rows)
