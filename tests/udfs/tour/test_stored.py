import pytest

from xlmort.inputs.cells import Cells, ErrorCell
from xlmort_udfs.tour.stored import first_difference

EXPECTED = [["law", "gompertz"], ["", ""], [100.0, 0.0]]


def difference(rows):
    return first_difference(Cells.from_rows(rows, "Fit", top=5), EXPECTED)


def test_rounding_and_the_kind_of_blank_do_not_count():
    assert difference([["law", "gompertz", None], [None], [100.00001, 1e-12]]) is None


@pytest.mark.parametrize(
    ("rows", "sentence"),
    [
        ([*EXPECTED[:2], [100.001, 0.0]], "Fit!A7 is 100.001, and should be 100.0."),
        ([*EXPECTED[:2], [100.0, None]], "Fit!B7 is blank, and should be 0.0."),
        ([EXPECTED[0], [0.0, 0.0], EXPECTED[2]], "Fit!A6 is 0.0, and should be blank."),
        ([["law"]], "Fit!B5 is blank, and should be 'gompertz'."),
        ([*EXPECTED, [1.0]], "Fit!A8 is 1.0, and should be blank."),
        ([[ErrorCell("#NAME?")]], "Fit!A5 is #NAME?, and should be 'law'."),
    ],
)
def test_any_other_difference_is_named(rows, sentence):
    assert difference(rows) == sentence
