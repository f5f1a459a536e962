"""The formula tour as cell formulas: LibreOffice, the add-in's own VBA, and the real engine."""

import json
import subprocess
import sys

import pytest

from tests.support import named
from tests.udfs.libreoffice.session import calculated
from xlmort.inputs.cells import Cells
from xlmort_udfs.functions import all_functions
from xlmort_udfs.tour import stored
from xlmort_udfs.tour.examples import FORMULA_ROW
from xlmort_udfs.tour.workbook import tour_workbook

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tour")


@pytest.fixture(scope="module")
def results(folder):
    """Every stored value is first spoilt, so a cell that LibreOffice did not calculate cannot pass."""
    spoilt = {name: [[-1.0] * len(row) for row in rows] for name, rows in stored.load().items()}
    sheets = calculated(tour_workbook(spoilt), folder)
    return {name: rows[FORMULA_ROW - 1 :] for name, rows in sheets.items()}


@pytest.mark.parametrize("name", all_functions())
def test_each_formula_gives_its_stored_result(results, name):
    found = Cells.from_rows(results[name], name, top=FORMULA_ROW)
    assert stored.first_difference(found, stored.load()[name]) is None


def test_a_fit_feeding_a_capital_formula_agrees_with_the_command_line(results, folder):
    _, law, factors, years = all_functions()["MORT_LIVES_FIT"].example
    interest = all_functions()["MORT_MISESTIMATION"].example[2]
    settings = ["sheet=Members", f"law={law}", f"factors={factors}", years, f"interest={interest}"]
    command = [sys.executable, "-c", "from xlmort.cli import main; main()", "capital", "book.xlsx", "--json"]
    command += [word for setting in settings for word in ("--set", setting)]
    finished = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    printed = json.loads(finished.stdout)
    block = named(results["MORT_MISESTIMATION"])
    for figure in ("best_estimate", "capital", "capital_low", "capital_high"):
        assert block[figure] == pytest.approx(printed[figure], rel=1e-12)
