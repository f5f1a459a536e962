"""Assembling xlmort.xlam from the declarations, on any platform and with no Excel."""

import io
import re
import struct
import tempfile
import zipfile
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from xml.sax.saxutils import escape

from pyopenvba import ExcelFile
from pyopenvba.cfb import CFB
from pyopenvba.vba import compress, decompress

from xlmort import __version__
from xlmort_udfs import ADDIN_NAME, wrappers
from xlmort_udfs.functions import all_functions
from xlmort_udfs.ribbon.layout import ribbon_xml
from xlmort_udfs.transport import transport_source

_TEMPLATE = "xlwings/quickstart_addin_ribbon.xlam"
_TEMPLATE_MODULES = ("xlwings", "Dictionary", "RibbonMyAddin")
_TEMPLATE_PROJECT, _PROJECT = b"MyAddin", b"xlmort"
_PROJECT_NAME_RECORD = 4
_SPREADSHEET = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"


def build_addin(out: Path, interpreter: str | None = None) -> Path:
    """Write the add-in to the file `out`, or into it if it is a folder. The same inputs give the same bytes.

    The add-in starts `interpreter`, or else the one in the standard place. No workbook can change that.
    """
    out = out / ADDIN_NAME if out.is_dir() else out
    modules = wrappers.modules(all_functions().values())
    modules["Transport"] = transport_source(interpreter)
    content = _repacked(_with_vba(modules))
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_bytes(content)
    return out


def _with_vba(modules: Mapping[str, str]) -> bytes:
    """The template that xlwings ships, with our code in place of its own."""
    template = Path(str(metadata.distribution("xlwings").locate_file(_TEMPLATE)))
    with tempfile.TemporaryDirectory() as folder, ExcelFile(template) as addin:
        project = addin.vba_project()
        for name in _TEMPLATE_MODULES:
            project.delete_module(name)
        for name, source in modules.items():
            project.add_module(name, _crlf(source))
        opening = _crlf(wrappers.shipped("ThisWorkbook.cls"))
        addin.set_module("ThisWorkbook", addin.get_module("ThisWorkbook") + opening)
        # It names a file on the template author's computer, and a missing reference stops all VBA compiling.
        addin.remove_reference("MSForms")
        addin.save(Path(folder) / ADDIN_NAME)
        return (Path(folder) / ADDIN_NAME).read_bytes()


def _crlf(source: str) -> str:
    return "".join(f"{line}\r\n" for line in source.splitlines())


def _repacked(addin: bytes) -> bytes:
    """With our ribbon and properties, and the template's licence where its configuration sheet was."""
    with zipfile.ZipFile(io.BytesIO(addin)) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    workbook = parts["xl/workbook.xml"].decode().replace("_myaddin.conf", "Notice")
    workbook = re.sub(r"<mc:AlternateContent.*</mc:AlternateContent>|<definedNames />", "", workbook)
    workbook = workbook.replace('mc:Ignorable="x15 xr xr6 xr10"', 'mc:Ignorable="x15"')
    parts |= {
        "customUI/customUI.xml": ribbon_xml(),
        "docProps/core.xml": _properties().encode(),
        "xl/vbaProject.bin": _renamed(parts["xl/vbaProject.bin"]),
        "xl/workbook.xml": workbook.encode(),
        "xl/worksheets/sheet1.xml": _notice_sheet().encode(),
        "xl/sharedStrings.xml": f'<sst xmlns="{_SPREADSHEET}" count="0" uniqueCount="0"/>'.encode(),
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as target:
        for name, content in parts.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system = 0
            target.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _renamed(project: bytes) -> bytes:
    """A VBA project's name is in its dir and PROJECT streams ([MS-OVBA] 2.3.4.2.1.6 and 2.3.1.11)."""
    storage = CFB.from_bytes(project)
    names = _TEMPLATE_PROJECT, _PROJECT
    old, new = (struct.pack("<HI", _PROJECT_NAME_RECORD, len(name)) + name for name in names)
    directory = decompress(storage.get_stream_in_storage("VBA", "dir"))
    storage.write_stream_in_storage("VBA", "dir", compress(directory.replace(old, new, 1)))
    old, new = (b'Name="%s"' % name for name in names)
    storage.write_stream("PROJECT", storage.get_stream("PROJECT").replace(old, new, 1))
    return bytes(storage.to_bytes())


def _properties() -> str:
    return (
        '<cp:coreProperties xmlns:cp="http://schemas.openxmlformats.org/package/2006/metadata/core-properties"'
        ' xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>xlmort</dc:title>'
        f"<dc:description>Mortality models and longevity capital. Version {__version__}.</dc:description>"
        "</cp:coreProperties>"
    )


def _notice_sheet() -> str:
    xlwings = metadata.distribution("xlwings")
    licence = xlwings.read_text("licenses/LICENSE.txt") or xlwings.read_text("LICENSE.txt")  # Wheels differ.
    if licence is None:
        raise FileNotFoundError("The licence of xlwings is missing from its installation. Install it again.")
    lines = [f"xlmort {__version__} is built on the add-in template of xlwings.", "", *licence.splitlines()]
    rows = "".join(
        f'<row r="{row}"><c r="A{row}" t="inlineStr"><is><t>{escape(line.strip())}</t></is></c></row>'
        for row, line in enumerate(lines, 1)
        if line.strip()
    )
    return (
        f'<worksheet xmlns="{_SPREADSHEET}"><sheetPr codeName="Sheet2"/>'
        f'<sheetViews><sheetView workbookViewId="0"/></sheetViews><sheetData>{rows}</sheetData></worksheet>'
    )
