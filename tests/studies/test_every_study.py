"""Each study's example, from `xlmort demo` to a report that LibreOffice recalculates and xlmort verifies."""

import json
import subprocess
import sys

import openpyxl
import pytest

from tests import libreoffice
from tests.parts import assert_sound, named, values
from xlmort.inputs.settings import Settings
from xlmort.studies import catalogue, runner
from xlmort.studies.capital.example import whole_example
from xlmort.studies.verify import verify

pytestmark = pytest.mark.slow


def assert_formulas_agree(report, cached, calculated):
    cells = (cell for sheet in openpyxl.load_workbook(report) for row in sheet.iter_rows() for cell in row)
    places = [(cell.parent.title, cell.coordinate) for cell in cells if cell.data_type == "f"]
    assert places
    for sheet, address in places:
        expected = pytest.approx(cached[sheet][address].value, rel=1e-8, abs=1e-9)
        assert calculated[sheet][address].value == expected, f"{sheet}!{address}"


@pytest.mark.parametrize("name", catalogue.STUDIES)
def test_the_example_recalculates_to_its_cached_values_and_verifies(tmp_path, name):
    command = [
        sys.executable,
        "-m",
        "xlmort",
        "demo",
        "--study",
        name,
        "--out",
        tmp_path,
        "--json",
    ]
    printed = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    assert all(printed["checks"].values())
    report = tmp_path / f"{name}-report.xlsx"
    assert_sound(report)
    again = libreoffice.resave(report, tmp_path / "again")
    cached, calculated = values(report), values(again)
    assert cached.defined_names
    for defined in cached.defined_names:
        assert named(calculated, defined) == pytest.approx(printed[defined.removeprefix("xlmort_")])
    assert_formulas_agree(report, cached, calculated)
    found = verify(again.replace(tmp_path / "again.xlsx"))
    assert found.same, found.lines(20)


def test_the_page_of_all_longevity_capital_recalculates_to_its_cached_values(tmp_path):
    inputs, settings = whole_example()
    few = Settings({**settings, "draws": 200, "replicates": 50})
    report = tmp_path / "report.xlsx"
    runner.write_report(runner.run_study(catalogue.study("capital"), inputs, few), report)
    assert_formulas_agree(report, values(report), values(libreoffice.resave(report, tmp_path / "again")))
