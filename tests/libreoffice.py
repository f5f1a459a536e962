"""LibreOffice as an independent reader, calculator and writer of workbooks."""

import subprocess
from pathlib import Path

from tests.support import require_program

_ALWAYS_RECALCULATE = """<?xml version="1.0" encoding="UTF-8"?>
<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Office.Calc/Formula/Load">
<prop oor:name="OOXMLRecalcMode" oor:op="fuse"><value>0</value></prop></item>
</oor:items>"""


def convert(paths, folder, to="xlsx"):
    """Open each workbook, recalculate every formula, and save it in `folder`. Returns the new files."""
    profile = Path(folder).resolve() / "libreoffice-profile"
    (profile / "user").mkdir(parents=True, exist_ok=True)
    (profile / "user" / "registrymodifications.xcu").write_text(_ALWAYS_RECALCULATE, encoding="utf-8")
    command = [require_program("soffice"), f"-env:UserInstallation={profile.as_uri()}", "--headless"]
    arguments = ["--convert-to", to, "--outdir", str(folder), *map(str, paths)]
    subprocess.run([*command, *arguments], check=True, capture_output=True, timeout=600)
    converted = [Path(folder) / f"{Path(path).stem}.{to}" for path in paths]
    assert all(path.exists() for path in converted), "LibreOffice could not open a workbook"
    return converted


def resave(path, folder):
    """A recalculated copy of one workbook, of the same name, in another folder."""
    return convert([path], folder, Path(path).suffix[1:])[0]
