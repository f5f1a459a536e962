"""What the doctor can learn of Excel, Defender and macro policy. It only reads."""

import sys
from pathlib import Path

_CLICK_TO_RUN = r"HKEY_LOCAL_MACHINE\SOFTWARE\Microsoft\Office\ClickToRun\Configuration"
_EXCEL_PATH = r"SOFTWARE\Microsoft\Windows\CurrentVersion\App Paths\excel.exe"
_DEFENDER = (r"SOFTWARE\Policies\Microsoft\Windows Defender", r"SOFTWARE\Microsoft\Windows Defender")
_OFFICE = (r"Software\Policies\Microsoft\Office\16.0", r"Software\Microsoft\Office\16.0")
_BLOCK, _WARN = "1", "6"


def registry(key: str, name: str = "") -> str | None:
    """A value as text, or None if it is absent or this user may not read it."""
    if sys.platform != "win32":
        return None
    import winreg

    root, _, path = key.partition("\\")
    try:
        with winreg.OpenKey(
            getattr(winreg, root), path, 0, winreg.KEY_READ | winreg.KEY_WOW64_64KEY
        ) as opened:
            return str(winreg.QueryValueEx(opened, name)[0])
    except OSError:
        return None


def excel_path() -> str | None:
    found = registry(rf"HKEY_CURRENT_USER\{_EXCEL_PATH}") or registry(rf"HKEY_LOCAL_MACHINE\{_EXCEL_PATH}")
    return found.strip('"') if found else None


def excel_bits() -> int | None:
    """From Click-to-Run's record, or else from the machine field of the program's own header."""
    if platform := registry(_CLICK_TO_RUN, "Platform"):
        return 32 if platform.lower() == "x86" else 64
    try:
        with Path(excel_path() or "").open("rb") as program:
            header = program.read(4096)
    except OSError:
        return None
    start = int.from_bytes(header[60:64], "little") + 4
    return {b"\x4c\x01": 32, b"\x64\x86": 64}.get(header[start : start + 2])


def office_products() -> list[str]:
    return [name for name in (registry(_CLICK_TO_RUN, "ProductReleaseIds") or "").split(",") if name]


def defender_blocks(rule: str) -> bool:
    """Whether an attack surface reduction rule is enforced: by group policy, by Intune or locally."""
    for defender in _DEFENDER:
        key = rf"HKEY_LOCAL_MACHINE\{defender}"
        managed = (registry(rf"{key}\Policy Manager", "ASRRules") or "").lower().split("|")
        modes = [entry.partition("=")[2] for entry in managed if entry.startswith(rule.lower())]
        modes.append(registry(rf"{key}\Windows Defender Exploit Guard\ASR\Rules", rule) or "")
        if _BLOCK in modes or _WARN in modes:
            return True
    return False


def office_setting(key: str, name: str) -> str | None:
    """A Trust Center setting. Policy comes before the user's own choice."""
    roots = (rf"HKEY_LOCAL_MACHINE\{_OFFICE[0]}", *(rf"HKEY_CURRENT_USER\{office}" for office in _OFFICE))
    return next(filter(None, (registry(rf"{root}\{key}", name) for root in roots)), None)
