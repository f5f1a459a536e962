"""Gathering, on any machine, every wheel that xlmort needs on Windows.

pip's --platform chooses the files, but pip still evaluates markers for the machine that it runs on: on
Linux it leaves out pywin32, and on macOS it asks for a Windows appscript. So the walk through the
requirements is made here, and pip only fetches.
"""

import sys
import tempfile
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from email import message_from_bytes
from pathlib import Path

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name, parse_wheel_filename

from xlmort_installer.steps import SetupError, run_python


def gather(project: Path, python: str, folder: Path, constraints: Path | None = None) -> list[Path]:
    """Fetch into `folder` what the `project` wheel needs under a version of Python such as "3.12"."""
    chosen: dict[str, Path] = {}
    limits: dict[str, SpecifierSet] = defaultdict(SpecifierSet)
    while True:
        needed = list(_walk(project, chosen, _windows(python)))
        for name, specifier in needed:
            limits[name] &= specifier
        unmet = {name for name, specifier in needed if not _meets(chosen.get(name), specifier)}
        if not unmet:
            return sorted({chosen[name] for name, _ in needed})
        chosen |= _fetch([f"{name}{limits[name]}" for name in sorted(unmet)], python, folder, constraints)
        if missed := sorted(name for name in unmet if not _meets(chosen.get(name), limits[name])):
            raise SetupError(f"pip did not fetch a suitable wheel of {', '.join(missed)}.")


def _windows(python: str) -> dict[str, str]:
    return {
        "os_name": "nt",
        "sys_platform": "win32",
        "platform_system": "Windows",
        "platform_machine": "AMD64",
        "platform_release": "10",
        "platform_version": "10.0",
        "implementation_name": "cpython",
        "platform_python_implementation": "CPython",
        "implementation_version": f"{python}.0",
        "python_full_version": f"{python}.0",
        "python_version": python,
    }


def _walk(
    project: Path, chosen: Mapping[str, Path], markers: dict[str, str]
) -> Iterator[tuple[str, SpecifierSet]]:
    """Every requirement that can be reached from the project through the wheels chosen so far."""
    visits = [(project, "")]
    for wheel, extra in visits:
        for requirement in _requirements(wheel):
            if requirement.marker is None or requirement.marker.evaluate(markers | {"extra": extra}):
                name = canonicalize_name(requirement.name)
                yield name, requirement.specifier
                if _meets(chosen.get(name), requirement.specifier):
                    reached = [(chosen[name], wanted) for wanted in ("", *requirement.extras)]
                    visits += [visit for visit in reached if visit not in visits]


def _requirements(wheel: Path) -> list[Requirement]:
    with zipfile.ZipFile(wheel) as archive:
        name = next(n for n in archive.namelist() if n.count("/") == 1 and n.endswith(".dist-info/METADATA"))
        headers = message_from_bytes(archive.read(name))
    return [Requirement(line) for line in headers.get_all("Requires-Dist", [])]


def _meets(wheel: Path | None, specifier: SpecifierSet) -> bool:
    return wheel is not None and specifier.contains(parse_wheel_filename(wheel.name)[1], prereleases=True)


def _fetch(requirements: list[str], python: str, folder: Path, constraints: Path | None) -> dict[str, Path]:
    batch = Path(tempfile.mkdtemp(dir=folder))
    run_python(
        sys.executable,
        *("-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:", "--dest", batch),
        *("--platform", "win_amd64", "--implementation", "cp", "--python-version", python),
        *(("--constraint", constraints) if constraints else ()),
        *requirements,
        failure=f"pip could not fetch the Windows wheels for Python {python}. It needs a package index, "
        "and any constraints must agree with each other.",
    )
    return {parse_wheel_filename(wheel.name)[0]: wheel for wheel in batch.glob("*.whl")}
