import numpy as np
import pandas as pd
import pytest

from xlmort.errors import InputError
from xlmort.inputs.block import read_block
from xlmort.inputs.cells import Cells, ErrorCell
from xlmort.reports.block import Block


def block(rows):
    return read_block(Cells.from_rows(rows, "Fit"))


def test_a_block_reads_back_as_excel_shows_it():
    table = pd.DataFrame(
        {"year": [2000, 2001, 2002], "kappa": [1.5, np.nan, -1], "beta": [0.5, np.nan, np.nan]}
    )
    rows = Block({"model": "lc", "scale": 1.2}, table).rows(warnings=["Thin data."])
    found = block([["" if cell is None else cell for cell in row] for row in rows])
    assert (found.value("model"), found.number("scale"), found.number("absent")) == ("lc", 1.2, None)
    assert found.warnings == ("Thin data.",)
    assert found.numbers("beta").tolist() == [0.5]
    np.testing.assert_array_equal(found.numbers("kappa", blanks=True), [1.5, np.nan, -1])
    with pytest.raises(InputError, match="Fit!B7 is blank"):
        found.numbers("kappa")


def test_a_typed_block_needs_no_gap():
    found = block([["Law", " Gompertz "], ["Parameter", "Estimate"], ["age", "0,1"]])
    assert (found.value("law"), found.place("law"), found.numbers("estimate")) == (
        "Gompertz",
        "Fit!B1",
        [0.1],
    )
    with pytest.raises(InputError, match="Fit!A2: the model needs a std_error column"):
        found.column("std_error")


def test_a_typed_block_may_have_a_title():
    found = block([["Table 6"], [], ["law", "gompertz"], [], ["parameter", "estimate"], ["age", 0.1]])
    assert (found.value("law"), found.numbers("estimate")) == ("gompertz", [0.1])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["law", "gompertz"]], "has no table"),
        ([["law", "a"], ["Law", "b"], ["age"]], "Fit!A2: law appears twice"),
        ([["age", "alpha", "Alpha"]], "Fit!C1: the column Alpha appears twice"),
        ([["age", "alpha"], [60, ErrorCell("#SPILL!")]], "Fit!B2 holds #SPILL!"),
    ],
)
def test_bad_blocks(rows, message):
    with pytest.raises(InputError, match=message):
        block(rows)
