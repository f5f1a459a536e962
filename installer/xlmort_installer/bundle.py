"""The offline installer: one zip that holds all that a desktop needs but Python and Excel."""

import hashlib
import re
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path

from xlmort_installer.bootstrap import BUNDLED_PYTHONS
from xlmort_installer.project import PACKAGE, project_wheel, script
from xlmort_installer.steps import SetupError
from xlmort_installer.wheels import gather


def make_bundle(out: Path, pythons: Sequence[str], constraints: Path | None = None) -> list[str]:
    """Write the zip for these versions of Python, and return the names of its wheels."""
    if out.suffix.lower() != ".zip":
        raise SetupError(f"The bundle is a zip file, so {out} must end in .zip.")
    for python in pythons:
        if not re.fullmatch(r"3\.(1[1-9]|[2-9]\d)", python):
            raise SetupError(f"--python takes a version from 3.11 on, such as 3.12, and not {python}.")
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out.parent) as scratch:
        folder = Path(scratch).resolve()
        project = project_wheel(folder)
        libraries = [wheel for python in pythons for wheel in gather(project, python, folder, constraints)]
        wheels = {wheel.name: wheel for wheel in (project, *libraries)}
        files = {name: script(name) for name in ("install.cmd", "doctor.cmd", "remove.cmd")}
        files |= {f"{PACKAGE.name}/{module.name}": module for module in sorted(PACKAGE.glob("*.py"))}
        files |= {f"wheels/{name}": wheels[name] for name in sorted(wheels)}
        _write_zip(folder / "bundle.zip", files, pythons)
        (folder / "bundle.zip").replace(out)
    return sorted(wheels)


def _write_zip(path: Path, files: dict[str, Path], pythons: Sequence[str]) -> None:
    sums = []
    with zipfile.ZipFile(path, "w", strict_timestamps=False) as archive:
        for name, file in files.items():
            archive.write(file, name)
            sums.append(f"{hashlib.sha256(file.read_bytes()).hexdigest()}  {name}\n")
        archive.writestr(f"wheels/{BUNDLED_PYTHONS}", " ".join(dict.fromkeys(pythons)))
        archive.writestr("SHA256SUMS.txt", "".join(sums))
