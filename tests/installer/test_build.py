"""The built add-in, read back by tools that had no part in making it."""

import re
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import pyopenvba
import pytest
import pyvbaanalysis
from olefile import OleFileIO
from oletools.olevba import VBA_Parser, decompress_stream

from tests.udfs import probe
from xlmort_installer.build import build_addin
from xlmort_udfs import wrappers
from xlmort_udfs.functions import all_functions
from xlmort_udfs.ribbon.layout import NAMESPACE

INTERPRETER = "C:\\Users\\Zoë O'Neill\\xlmort\\Scripts\\python.exe"


@pytest.fixture(scope="module")
def addin(tmp_path_factory):
    with pytest.MonkeyPatch.context() as monkeypatch:
        probe.install(monkeypatch)  # For a keyword as an argument, and help beyond ASCII.
        return build_addin(tmp_path_factory.mktemp("addin"), INTERPRETER)


@pytest.fixture(scope="module")
def sources(addin):
    parser = VBA_Parser(str(addin))
    found = {name.partition(".")[0]: code for _, _, name, code in parser.extract_macros()}
    parser.close()
    return found


@pytest.fixture(scope="module")
def ribbon(addin):
    with zipfile.ZipFile(addin) as package:
        assert b'Target="customUI/customUI.xml"' in package.read("_rels/.rels")
        return ElementTree.fromstring(package.read("customUI/customUI.xml"))


def test_the_same_inputs_give_the_same_bytes(tmp_path):
    first, second = (build_addin(tmp_path / name / "xlmort.xlam").read_bytes() for name in "ab")
    assert first == second
    assert build_addin(tmp_path, INTERPRETER).read_bytes() != first


def test_the_package_is_sound_and_keeps_only_the_licence_of_the_template(addin):
    assert pyopenvba.check_file(addin).issues == ()
    with zipfile.ZipFile(addin) as package:
        parts = {name: package.read(name) for name in package.namelist() if not name.endswith(".bin")}
    for content in parts.values():
        ElementTree.fromstring(content)
    assert b"Redistribution and use" in parts["xl/worksheets/sheet1.xml"]
    assert not re.search(rb"(?i)felix|PYTHONPATH|\.conf", b"".join(parts.values()))
    with pyopenvba.ExcelFile(addin) as file:
        assert "MSForms" not in [reference.name for reference in file.references()]


def test_the_vba_project_has_our_name(addin):
    with zipfile.ZipFile(addin) as package, OleFileIO(package.read("xl/vbaProject.bin")) as project:
        directory = decompress_stream(bytearray(project.openstream("VBA/dir").read()))
        properties = project.openstream("PROJECT").read()
    assert b"\x04\x00\x06\x00\x00\x00xlmort" in directory
    assert b'\r\nName="xlmort"\r\n' in properties
    assert b"myaddin" not in (directory + properties).lower()


def test_the_vba_passes_the_static_check(addin):
    found = pyvbaanalysis.analyze_workbook(addin)
    assert len(found) == 7
    assert [(module, fault.message) for module, faults in found.items() for fault in faults] == []


def test_oletools_reads_back_every_module_as_written(sources):
    assert set(sources) == {"ThisWorkbook", "Sheet2", "Functions", "Wizard", "Marshal", "Ribbon", "Transport"}
    for name in ("Marshal", "Ribbon"):
        assert sources[name].splitlines() == wrappers.shipped(f"{name}.bas").splitlines()
    assert "Workbook_Open" in sources["ThisWorkbook"]
    public = set(re.findall(r"Public Function (\w+)", sources["Functions"]))
    assert public == {*all_functions(), "MORT_ECHO", "MORT_DOUBLE"}


def test_the_source_is_within_the_limits_of_vba(sources):
    for source in sources.values():
        assert source.isascii()
        assert "\n" not in source.replace("\r\n", "")
        assert max(map(len, source.splitlines())) <= 1023
        assert not re.search(r"(.* _\r\n){25}", source)
        assert "Volatile" not in source


def test_only_worksheet_functions_and_the_callback_are_open_to_workbooks(sources):
    open_modules = {
        name
        for name, source in sources.items()
        if "Public " in source and "Option Private Module" not in source
    }
    assert open_modules == {"Functions", "Ribbon"}


def test_help_that_excel_would_cut_is_refused():
    with pytest.raises(ValueError, match="at most 255"):
        wrappers.modules([replace(probe.ECHO, help="x" * 256)])


def test_every_ribbon_callback_is_found(ribbon, sources):
    buttons = ribbon.findall(f".//{{{NAMESPACE}}}button")
    assert len(buttons) == 15
    for button in buttons:
        assert f"Public Sub {button.get('onAction')}(control As Object)" in sources["Ribbon"]


def test_the_ribbon_keeps_to_the_custom_ui_schema(ribbon):
    """The schema's rules for the elements in use. Excel drops the whole tab for one fault."""
    look = {"id", "label", "imageMso", "supertip"}
    allowed = {
        ("customUI", "ribbon"): set(),
        ("ribbon", "tabs"): set(),
        ("tabs", "tab"): {"id", "label"},
        ("tab", "group"): look,
        ("group", "button"): look | {"size", "tag", "onAction"},
        ("group", "menu"): look | {"size"},
        ("menu", "button"): look | {"tag", "onAction"},
    }
    for parent in ribbon.iter():
        for child in parent:
            pair = tuple(element.tag.removeprefix(f"{{{NAMESPACE}}}") for element in (parent, child))
            assert set(child.attrib) <= allowed[pair]
            assert all(0 < len(value) <= 1024 for value in child.attrib.values())
    ids = [element.get("id") for element in ribbon.iter() if element.get("id")]
    assert len(set(ids)) == len(ids)
    assert all(re.fullmatch(r"[A-Za-z_][\w.-]*", identifier) for identifier in ids)
    labels = [control.get("label") for group in ribbon.iter(f"{{{NAMESPACE}}}group") for control in group]
    assert labels == [
        "New study",
        "Check data",
        "Run",
        "Verify",
        "Examples",
        "Repair links",
        "Self-test",
        "Help",
    ]
