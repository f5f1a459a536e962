"""Each study's example, from `xlmort demo` to a report that LibreOffice recalculates and xlmort verifies."""

import json
import subprocess
import sys

import openpyxl
import pytest

from tests import libreoffice
from tests.parts import assert_sound, named, values
from xlmort.studies import catalogue
from xlmort.studies.verify import verify

pytestmark = pytest.mark.slow


def formulas(path):
    book = openpyxl.load_workbook(path)
    cells = (cell for sheet in book for row in sheet.iter_rows() for cell in row)
    return [(cell.parent.title, cell.coordinate) for cell in cells if cell.data_type == "f"]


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
    places = formulas(report)
    assert places
    for sheet, address in places:
        expected = pytest.approx(cached[sheet][address].value, rel=1e-8, abs=1e-9)
        assert calculated[sheet][address].value == expected, f"{sheet}!{address}"
    found = verify(again.replace(tmp_path / "again.xlsx"))
    assert found.same, found.lines(20)
