import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from xlmort.errors import InputError
from xlmort.inputs.cells import Cells, ErrorCell
from xlmort.inputs.numbers import read_numbers
from xlmort.names import canonical_name


def hashed(*rows):
    return Cells.from_rows(rows, "Data").content_hash()


def test_addresses_follow_the_place_on_the_sheet():
    cells = Cells.from_rows([[1], [1, 2]], "Members", top=10, left=26)
    assert cells.values.tolist() == [[1, None], [1, 2]]
    assert (cells.address(0, 0), cells.address(1, 1)) == ("Members!Z10", "Members!AA11")


def test_a_frame_gets_a_header_and_blanks():
    frame = pd.DataFrame({"a": [1.5, np.nan], "b": pd.to_datetime(["2020-02-29", None]), "c": [True, False]})
    assert Cells.from_frame(frame, "Data").values.tolist() == [
        ["a", "b", "c"],
        [1.5, dt.datetime(2020, 2, 29), True],
        [None, None, False],
    ]


def test_names_ignore_case_and_spacing():
    assert canonical_name("  Entry  Age_") == "entry_age"


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (1, 1.0),
        (0.0, -0.0),
        (Decimal("2.5"), np.float64(2.5)),
        (0.1 + 0.2, 0.3),
        (0.9999999999999999, 1),
        (dt.date(2020, 1, 1), dt.datetime(2020, 1, 1)),
        (dt.date(2020, 1, 1), 43831),
        (dt.date(1900, 1, 1), 1),
        ("", None),
    ],
)
def test_the_hash_ignores_how_a_value_is_stored(one, other):
    assert hashed([one, "x"]) == hashed([other, "x", None], [None, ""])


def test_the_hash_tells_contents_apart():
    values = [None, 0, 1, -1, 10, 0.1, 1.00000000000001, 1e-300, 2e-300, 1e300, True, False, "1", "a", "A"]
    hashes = [hashed([value, "x"]) for value in [*values, "#N/A", ErrorCell("#N/A"), ErrorCell("#REF!")]]
    hashes += [hashed([1, 2]), hashed([2, 1]), hashed([1], [2]), hashed(["ab"], ["c"]), hashed(["a"], ["bc"])]
    hashes.append(Cells.from_rows([[1, 2]], "Data", date1904=True).content_hash())
    assert len(set(hashes)) == len(hashes)


def test_numbers_keep_the_shape_of_their_range():
    numbers = read_numbers(Cells.from_rows([[60, " 65.5 "], [None, "99.5%"]], "ages"), "age")
    np.testing.assert_array_equal(numbers, [[60, 65.5], [np.nan, 0.995]])


@pytest.mark.parametrize(
    "value", ["sixty", True, dt.date(2020, 1, 1), ErrorCell("#SPILL!"), "#N/A", np.inf, "1_0"]
)
def test_anything_else_is_not_a_number(value):
    with pytest.raises(InputError, match="ages!B1"):
        read_numbers(Cells.from_rows([[60, value]], "ages"), "age")
