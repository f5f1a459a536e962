"""The examples in the README and the docs, run as a reader would run them, on simulated files."""

import ast
import re
import shlex
import subprocess
import sys

import pytest

from tests.support import ROOT, shared
from xlmort.examples.population import simulated_population
from xlmort.examples.scheme import simulated_scheme
from xlmort.examples.table import made_up_table
from xlmort.inputs.cells import Cells
from xlmort.inputs.lives import members_from
from xlmort.inputs.settings import Settings
from xlmort_udfs import call

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GENERATED = {"functions.md", "settings.md"}


def blocks(page, language):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.S | re.M)
    return [text for name, text in found if name == language]


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [shlex.split(line, comments=True) for line in lines if line.startswith("xlmort ")]


def formulas(page):
    return re.findall(r"^(\w+)!A1 +=(MORT_\w+)\((.*)\)$", "".join(blocks(page, "text")), re.M)


def pages_with(examples):
    chosen = [page for page in PAGES if page.name not in GENERATED and examples(page)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def scheme():
    return simulated_scheme(6000)


@pytest.fixture
def folder(tmp_path, monkeypatch, scheme):
    scheme.to_csv(tmp_path / "members.csv", index=False)
    spells = members_from(Cells.from_frame(scheme, "Members"), Settings({"years": "2007-2012"})).spells
    spells[["entry_age", "exit_age", "dead", "sex"]].to_csv(tmp_path / "spells.csv", index=False)
    made_up_table().to_csv(tmp_path / "table.csv", index=False)
    simulated_population().to_csv(tmp_path / "deaths.csv", index=False)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pages_with(lambda page: blocks(page, "python"))
def test_python_examples_run(page, folder):
    for code in blocks(page, "python"):
        names = {}
        exec(code, names)
        assert len(names) > 1


@pytest.mark.slow
@pages_with(commands)
def test_commands_run_and_print_what_the_page_shows(page, folder):
    printed = ""
    for words in commands(page):
        words = [
            str(shared(word.removeprefix("../shared/"))) if word.startswith("../shared") else word
            for word in words
        ]
        done = subprocess.run([sys.executable, "-m", *words], capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        printed += done.stdout
    if page.name == "first-report.md":
        assert set(blocks(page, "text")[0].splitlines()) <= set(printed.splitlines())


@pages_with(formulas)
def test_formulas_calculate(page, scheme):
    sheets = {
        "Members": Cells.from_frame(scheme, "Members"),
        "Table": Cells.from_frame(made_up_table(), "Table"),
    }

    def value(text):
        if match := re.fullmatch(r"(\w+)![A-Z0-9:#]+", text):
            return sheets[match[1]]
        return text if text.endswith("%") else ast.literal_eval(text)

    for sheet, name, arguments in formulas(page):
        sheets[sheet] = call(name, *map(value, re.findall(r'"[^"]*"|[^,\s]+', arguments)))
        assert len(sheets[sheet]) > 5


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_example_says_whether_it_runs(page):
    assert not blocks(page, "")


def test_ci_calls_the_readmes_test_command():
    command = next(block.strip() for block in blocks(PAGES[0], "sh") if "pytest" in block)
    assert command in (ROOT / ".ci/run").read_text(encoding="utf-8").splitlines()
