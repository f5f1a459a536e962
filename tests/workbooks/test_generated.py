"""The generated files are up to date. If one is not, run `python -m workbooks` and review the change."""

import zipfile

import openpyxl
import pytest

from workbooks.generate import ROOT, texts, write_workbooks
from xlmort.inputs.cells import Cells
from xlmort_udfs.functions import all_functions
from xlmort_udfs.reference import setting_entries
from xlmort_udfs.tour import examples, stored

STALE = "is out of date: run `python -m workbooks`"


@pytest.fixture(scope="module")
def rebuilt(tmp_path_factory):
    return write_workbooks(tmp_path_factory.mktemp("workbooks"), stored.load())


def contents(path):
    book = openpyxl.load_workbook(path, data_only=True, read_only=True)
    sheets = {sheet.title: list(sheet.values) for sheet in book}
    book.close()
    return sheets


def test_the_stored_results_are_what_the_examples_give():
    results, expected = stored.calculate(), stored.load()
    assert set(results) == set(expected) == set(all_functions()), f"results.json {STALE}"
    for name, rows in results.items():
        assert stored.first_difference(Cells.from_rows(rows, name), expected[name]) is None, f"{name} {STALE}"


def test_the_reference_pages_are_what_the_declarations_say():
    for path, text in texts(stored.load()).items():
        assert path.read_text(encoding="utf-8") == text, f"{path.name} {STALE}"


def test_the_committed_workbooks_hold_what_the_code_builds(rebuilt):
    assert {path.name for path in (ROOT / "workbooks").glob("[!~]*.xlsx")} == {path.name for path in rebuilt}
    for path in rebuilt:
        if path.read_bytes() == (ROOT / "workbooks" / path.name).read_bytes():
            continue
        committed, fresh = contents(ROOT / "workbooks" / path.name), contents(path)
        assert list(committed) == list(fresh), f"{path.name} {STALE}"
        for name, rows in committed.items():
            assert stored.first_difference(Cells.from_rows(rows, name), fresh[name]) is None, (
                f"{path.name} {STALE}"
            )


def test_the_workbooks_are_small_and_the_same_each_time(rebuilt, tmp_path):
    for first, second in zip(rebuilt, write_workbooks(tmp_path, stored.load()), strict=True):
        assert first.read_bytes() == second.read_bytes()
        assert first.stat().st_size < 1_000_000


def test_the_tour_reads_without_the_addin(rebuilt):
    sheets = contents(rebuilt[0])
    for name, rows in stored.load().items():
        shown = Cells.from_rows(sheets[name][examples.FORMULA_ROW - 1 :], name)
        assert stored.first_difference(shown, rows) is None
    plain = {value for row in sheets["Stored results"] for value in row}
    assert plain >= {value for rows in stored.load().values() for row in rows for value in row} - {""}
    with zipfile.ZipFile(rebuilt[0]) as package:
        assert b"fullCalcOnLoad" not in package.read("xl/workbook.xml")
        assert b"XLDAPR" in package.read("xl/metadata.xml")  # Without it, Excel puts @ before each formula.


def test_every_setting_is_listed_with_something_that_uses_it():
    assert [entry.name for entry in setting_entries() if not entry.studies and not entry.functions] == []
