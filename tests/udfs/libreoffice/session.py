"""Calculating a workbook's formulas in LibreOffice, through the add-in's own VBA and the real engine."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from pyopenvba import ExcelFile

from tests.support import require_program
from xlmort_installer.build import build_addin

HERE = Path(__file__).parent


def calculated(workbook: bytes, folder: Path):
    """Every sheet's rows after a full calculation."""
    soffice = require_program("soffice")
    scripts = folder / "profile" / "user" / "Scripts" / "python"
    scripts.mkdir(parents=True)
    shutil.copy(HERE / "relay.py", scripts)
    book = _with_macros(workbook, folder)
    places = {"ENGINE_PYTHON": sys.executable, "BOOK": str(book), "VALUES": str(folder / "values.json")}
    # LibreOffice's Python finds its library from the first python3 on the path, which must be the system's.
    environment = os.environ | places | {"PATH": os.defpath}
    command = [
        soffice,
        "--headless",
        "--norestore",
        f"-env:UserInstallation={(folder / 'profile').as_uri()}",
        "vnd.sun.star.script:relay.py$recalculate?language=Python&location=user",
    ]
    subprocess.run(["timeout", "500", *command], env=environment, check=True)
    return json.loads((folder / "values.json").read_text(encoding="utf-8"))


def _with_macros(workbook, folder):
    """As an .xlsm that holds the add-in's VBA project, with only the transport module changed."""
    with ExcelFile(build_addin(folder)) as addin:
        addin.set_module("Transport", (HERE / "Transport.bas").read_text().replace("\n", "\r\n"))
        addin.save()
    with zipfile.ZipFile(folder / "xlmort.xlam") as addin:
        project = addin.read("xl/vbaProject.bin")
    (folder / "book.xlsx").write_bytes(workbook)
    with zipfile.ZipFile(folder / "book.xlsx") as source:
        parts = {name: source.read(name).decode() for name in source.namelist()}
    parts["[Content_Types].xml"] = (
        parts["[Content_Types].xml"]
        .replace("openxmlformats-officedocument.spreadsheetml.sheet.main", "ms-excel.sheet.macroEnabled.main")
        .replace(
            "</Types>",
            '<Override PartName="/xl/vbaProject.bin"'
            ' ContentType="application/vnd.ms-office.vbaProject"/></Types>',
        )
    )
    parts["xl/_rels/workbook.xml.rels"] = parts["xl/_rels/workbook.xml.rels"].replace(
        "</Relationships>",
        '<Relationship Id="vba" Target="vbaProject.bin"'
        ' Type="http://schemas.microsoft.com/office/2006/relationships/vbaProject"/></Relationships>',
    )
    _respell_formulas(parts)
    with zipfile.ZipFile(folder / "book.xlsm", "w") as target:
        for name, content in (parts | {"xl/vbaProject.bin": project}).items():
            target.writestr(name, content)
    return folder / "book.xlsm"


def _respell_formulas(parts):
    """LibreOffice has no A5#, so each becomes its range. It passes a skipped argument as 0, so each is ""."""
    names = re.findall(r'<sheet name="([^"]+)"', parts["xl/workbook.xml"])
    sheets = {name: f"xl/worksheets/sheet{number}.xml" for number, name in enumerate(names, 1)}

    def spilled(found):
        area = re.search(rf'<f t="array" ref="({found[2]}\b[^"]*)"', parts[sheets[found[1]]])[1]
        return f"{found[1]}!{area}"

    for part in sheets.values():
        parts[part] = re.sub(r"_xlfn\.ANCHORARRAY\((\w+)!(\w+)\)", spilled, parts[part])
        parts[part] = re.sub(r", (?=,)", ', ""', parts[part])
