"""What a new user gets wrong with a list of members is answered by its cause."""

import pytest

from xlmort.errors import InputError
from xlmort.inputs.cells import Cells
from xlmort.inputs.members import read_members
from xlmort.inputs.settings import Settings
from xlmort.inputs.tables import read_table

ROWS = [
    ["D.O.B.", "Date Pension Commenced", "Date of Death", "Pension", "Revised (£ p.a.)"],
    ["19/01/1934", "07/07/1999", "06/05/2017", 100, 150],
    ["23/03/1940", "01/04/2003", None, 200, 250],
]


def test_a_heading_may_be_named_without_its_unit():
    records = read_members(Cells.from_rows(ROWS, "Members"), Settings({"column.pension": "Revised"}))
    assert records.frame["pension"].tolist() == [150, 250]


def test_a_range_that_starts_below_its_headings():
    with pytest.raises(InputError, match="Members has no row of headings"):
        read_members(Cells.from_rows(ROWS[1:], "Members"), Settings())


def test_members_in_place_of_a_table():
    with pytest.raises(InputError, match="Members is a list of members"):
        read_table(Cells.from_rows(ROWS, "Members"), Settings())
