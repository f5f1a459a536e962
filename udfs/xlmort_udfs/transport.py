"""The facts that the VBA transport module and the engine agree on, and that module's source."""

import re
from importlib.resources import files
from pathlib import PureWindowsPath

from xlmort import InputError, __version__

XLWINGS_VERSION = "0.37.8"
DLLS = {bits: f"xlwings{bits}-{XLWINGS_VERSION}.dll" for bits in (32, 64)}

LAUNCH_COMMAND = r".\pythonw.exe -I -m xlmort_udfs.server $(CLSID)"
"""Run from the interpreter's folder. -I keeps that folder, the user's site-packages and every PYTHON*
variable off the import path. The DLL puts a fresh random class id in place of $(CLSID)."""

STANDARD_FOLDER = r"xlmort\engine\Scripts"
"""Where the installer puts the interpreter, below the user's local application data."""

_LONGEST_LITERAL = 960  # A line of VBA holds 1,023 characters.


def version_text(xlwings_version: str = XLWINGS_VERSION) -> str:
    """What the engine says of itself. The add-in refuses an engine that says anything else."""
    return f"xlmort {__version__} with xlwings {xlwings_version}"


def transport_source(interpreter: str | None) -> str:
    """Transport.bas, in ASCII with CRLF line ends, for the full Windows path of a python.exe.

    With None, the add-in finds the engine in the standard place of whoever opens it.
    """
    fields = {
        "xlwings": XLWINGS_VERSION,
        "folder": "" if interpreter is None else _folder_literal(interpreter),
        "standard_folder": STANDARD_FOLDER,
        "command": LAUNCH_COMMAND,
        "version": version_text(),
    }
    template = (files("xlmort_udfs") / "vba" / "Transport.bas").read_text(encoding="ascii")
    return re.sub(r"\{\{(\w+)\}\}", lambda field: fields[field[1]], template).replace("\n", "\r\n")


def read_transport(source: str) -> tuple[str | None, str]:
    """The interpreter's folder (None for the standard place) and the version in a built module."""
    constants = dict(re.findall(r'Private Const (\w+) As String = "(.*)"', source))
    units = re.sub(r"\|(\w{4})", lambda unit: chr(int(unit[1], 16)), constants["RECORDED_FOLDER"])
    return units.encode("utf-16", "surrogatepass").decode("utf-16") or None, constants["EXPECTED_VERSION"]


def _folder_literal(interpreter: str) -> str:
    path = PureWindowsPath(interpreter)
    if not path.is_absolute() or path.suffix.lower() != ".exe":
        raise InputError(f"The interpreter must be the full Windows path of python.exe, not {interpreter}.")
    literal = re.sub(r'[^ -~]|["|]', _escaped, str(path.parent))
    if len(literal) > _LONGEST_LITERAL:
        raise InputError(f"The path {interpreter} is too long for the add-in. Install in a shorter one.")
    return literal


def _escaped(character: re.Match[str]) -> str:
    return "|" + character[0].encode("utf-16-be").hex("|", 2).upper()
