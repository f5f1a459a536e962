"""Examples, Self-test and Help, against a fake of Excel and the real engine."""

import pytest

from tests.udfs.ribbon.fake_excel import Application
from xlmort.inputs.settings import all_settings
from xlmort.studies.catalogue import STUDIES
from xlmort_udfs import bridge
from xlmort_udfs.functions import all_functions


@pytest.fixture
def excel():
    return Application()


def verdicts(excel):
    values = excel.ActiveWorkbook.Sheets("Start").values
    return {name: values[row, 2] for (row, _), name in values.items() if name in all_functions()}


def test_the_self_test_passes_on_values_that_excel_calculates(excel):
    kind, text = bridge.act("self-test", (excel, ""))
    assert verdicts(excel) == dict.fromkeys(all_functions(), "Pass")
    assert (kind, text[:5]) == ("done", "Pass:")


def test_the_self_test_fails_the_function_whose_number_is_off(excel):
    def calculate(name, arguments):
        reply = bridge.calculate(name, arguments)
        return [*reply[:-1], reply[-1] * 1.00001] if name == "MORT_ANNUITY" else reply

    excel.calculate = calculate
    assert bridge.act("self-test", (excel, ""))[0] == "failed"
    assert [name for name, verdict in verdicts(excel).items() if verdict != "Pass"] == ["MORT_ANNUITY"]


def test_the_self_test_cannot_pass_without_the_engine(excel):
    excel.calculate = lambda *_: [1.0, 2.0, "#2015", "'The engine did not start."]
    assert bridge.act("self-test", (excel, ""))[0] == "failed"
    assert all(text.startswith("FAIL") and "did not start" in text for text in verdicts(excel).values())


def test_the_tour_opens_with_its_formulas_tied_to_the_addin(excel):
    assert bridge.act("example", (excel, "tour")) == ["done", ""]
    for name in all_functions():
        [formula] = excel.ActiveWorkbook.Sheets(name).formulas.values()
        assert formula.startswith(f"={name}(")
        assert "_xlfn" not in formula


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES)
def test_each_example_is_checked_run_and_verified(excel, study):
    for action, subject in [("example", study), ("check", ""), ("run", "yes"), ("verify", "")]:
        kind, text = bridge.act(action, (excel, subject))
        assert kind == "done", text


def test_help_covers_every_function_and_setting(excel):
    assert bridge.act("help", (excel, "")) == ["done", ""]
    words = {value for sheet in excel.ActiveWorkbook.Sheets for value in sheet.values.values()}
    assert words >= {*all_functions(), *(setting.name.replace("*", "NAME") for setting in all_settings())}
