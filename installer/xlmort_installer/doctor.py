"""The common reasons why the add-in does not work, each with its mend."""

import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from xlmort_installer import machine
from xlmort_installer.built import engine_of
from xlmort_installer.engine import start_engine
from xlmort_installer.places import Places, interpreter_of
from xlmort_installer.probe import find_dll
from xlmort_installer.steps import SetupError
from xlmort_udfs.transport import DLLS, XLWINGS_VERSION, version_text

DEFENDER_RULES = {
    "D4F940AB-401B-4EFC-AADC-AD5F3C50688A": "Block all Office applications from creating child processes",
    "92E97FA1-2EDF-4476-BDD6-9DD0B4DDDC7B": "Block Win32 API calls from Office macros",
}
_REINSTALL = "Close Excel and run install.cmd."
_SIGN = "Ask IT for a signed add-in from a trusted publisher."


@dataclass(frozen=True)
class Finding:
    """A `warning` may stop the add-in, but only Excel can show whether it does. A `fault` will."""

    level: Literal["ok", "warning", "fault"]
    topic: str
    fact: str
    mend: str = ""


def examine(places: Places) -> Iterator[Finding]:
    """Check the installed add-in, the engine that it names, and this machine."""
    folder, expected = interpreter_of(places.engine).parent, version_text()
    if not places.addin.exists():
        yield Finding("fault", "Add-in", f"There is no {places.addin}.", _REINSTALL)
    else:
        try:
            recorded, expected = engine_of(places.addin)
            folder = recorded or folder
            yield _addin(places.addin)
        except SetupError as error:
            yield Finding("fault", "Add-in", str(error), _REINSTALL)
    yield from _excel(places)
    yield from _defender(places.addin, folder)
    yield from list(_macro_policy()) or [
        Finding("ok", "Macros", "No setting that blocks the add-in was found.")
    ]
    yield _onedrive(places.addin, folder)
    if not (folder / "pythonw.exe").exists():
        yield Finding("fault", "Engine", f"There is no Python in {folder}.", _REINSTALL)
        return
    yield from _store_python(folder)
    yield _dll(folder)
    yield _engine(folder, expected)


def _addin(addin: Path) -> Finding:
    if sys.platform == "win32" and Path(f"{addin}:Zone.Identifier").exists():
        fact = f"{addin} is marked as coming from the internet."
        return Finding("warning", "Add-in", fact, "Tick Unblock in the file's Properties.")
    return Finding("ok", "Add-in", str(addin))


def _excel(places: Places) -> Iterator[Finding]:
    path = machine.excel_path()
    store = places.local / "Packages" / "Microsoft.Office.Desktop_8wekyb3d8bbwe"
    if "windowsapps" in path.lower() if path else store.exists():
        fact = "This is the Microsoft Store Excel, whose sandbox cannot reach the engine."
        yield Finding("fault", "Excel", fact, "Uninstall it, and install Office from your Microsoft account.")
    elif path is None:
        yield Finding(
            "warning", "Excel", "Excel was not found.", "Install desktop Excel 2021 or Microsoft 365."
        )
    else:
        bits = machine.excel_bits()
        yield Finding("ok", "Excel", f"{path} ({bits}-bit)" if bits else path)
    suites = [name for name in machine.office_products() if not name.startswith(("Visio", "Project"))]
    if suites and all("2019" in name or "2016" in name for name in suites):
        fact = f"{suites[0]} has no dynamic arrays, so results do not spill."
        yield Finding("warning", "Excel", fact, "Use Excel 2021 or Microsoft 365, or use `xlmort run`.")


def _defender(addin: Path, folder: Path) -> Iterator[Finding]:
    enforced = {rule: name for rule, name in DEFENDER_RULES.items() if machine.defender_blocks(rule)}
    for rule, name in enforced.items():
        mend = f"Unless it has done so, ask IT to exclude {addin} and {folder} from rule {rule}."
        yield Finding("warning", "Defender", f'The rule "{name}" is on.', mend)
    if not enforced:
        yield Finding("ok", "Defender", "No rule that stops Excel starting the engine was found.")


def _macro_policy() -> Iterator[Finding]:
    security = r"Excel\Security"
    if machine.office_setting("Common", "VBAOff") == "1":
        yield Finding("fault", "Macros", "VBA is turned off for Office.", "Ask IT, or use `xlmort run`.")
    if machine.office_setting(security, "DisableAllAddins") == "1":
        mend = "Turn that off in Trust Center > Add-ins, or ask IT to."
        yield Finding("fault", "Macros", "Excel is set to disable all application add-ins.", mend)
    if machine.office_setting(security, "RequireAddinSig") == "1":
        yield Finding("warning", "Macros", "Excel requires add-ins to be signed.", _SIGN)
    if machine.office_setting(rf"{security}\Trusted Locations", "AllLocationsDisabled") == "1":
        yield Finding("warning", "Macros", "Trusted locations, and so XLSTART, are turned off.", _SIGN)


def _onedrive(addin: Path, folder: Path) -> Finding:
    roots = [Path(root) for name, root in os.environ.items() if name.upper().startswith("ONEDRIVE") and root]
    for path in (folder, addin):
        if any(map(path.is_relative_to, roots)) or any(p.lower().startswith("onedrive") for p in path.parts):
            mend = 'Use install.cmd, which installs outside it, or choose "Always keep on this device".'
            return Finding(
                "warning", "OneDrive", f"{path} is in OneDrive, which can lock or unload it.", mend
            )
    return Finding("ok", "OneDrive", "The add-in and engine are outside it. Workbooks may be anywhere.")


def _store_python(folder: Path) -> Iterator[Finding]:
    config = folder.parent / "pyvenv.cfg"
    origin = config.read_text(encoding="utf-8", errors="replace") if config.exists() else str(folder)
    if "windowsapps" in origin.lower():
        fact = "The engine's Python is from the Microsoft Store, and Excel cannot reach it."
        yield Finding("fault", "Python", fact, f"Install Python from python.org. {_REINSTALL}")


def _dll(folder: Path) -> Finding:
    """It is Excel that loads the DLL, so Excel's bits choose it and Python's do not."""
    bits = machine.excel_bits()
    wanted = [bits] if bits else list(DLLS)
    missing = [each for each in wanted if find_dll(folder, each) is None]
    if not missing:
        return Finding("ok", "DLL", ", ".join(DLLS[each] for each in wanted))
    name = DLLS[missing[0]]
    others = [
        dll.name for place in (folder, folder.parent) for dll in place.glob(f"xlwings{missing[0]}*.dll")
    ]
    if others:
        fact = f"The versions do not match: the add-in needs {name}, and the engine has {others[0]}."
    elif any(find_dll(folder, each) for each in DLLS):
        fact = f"{missing[0]}-bit Excel needs {name}, and the engine has only the DLL for the other kind."
    elif (folder / "conda-meta").exists():
        fact = f"{name} is missing from this conda environment: conda's xlwings can lack it."
    else:
        fact = f"{name} is not in or above {folder}. A virus scanner may have taken it."
    pip = f'"{folder / "python.exe"}" -m pip install --force-reinstall --no-deps xlwings=={XLWINGS_VERSION}'
    return Finding("fault", "DLL", fact, f"{_REINSTALL} In an environment of your own, run: {pip}")


def _engine(folder: Path, expected: str) -> Finding:
    try:
        found = start_engine(folder / "python.exe")
    except SetupError as error:
        mend = f"{_REINSTALL} If a policy blocks programs in {folder}, ask IT to allow them."
        return Finding("fault", "Engine", str(error), mend)
    if found != expected:
        return Finding("fault", "Engine", f"The add-in needs {expected}, but this is {found}.", _REINSTALL)
    return Finding("ok", "Engine", f"{found} started from {folder} and answered.")
