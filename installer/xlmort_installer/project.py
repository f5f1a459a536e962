"""xlmort itself as a wheel. It is on no package index, so it is never installed by name."""

import base64
import hashlib
import sys
import zipfile
from importlib import metadata
from pathlib import Path

from xlmort_installer.steps import SetupError, run_python

PACKAGE = Path(__file__).resolve().parent


def script(name: str) -> Path:
    """A double-click script: beside this package in a checkout or a bundle, and inside it in a wheel."""
    packaged = PACKAGE / "scripts" / name
    return packaged if packaged.exists() else PACKAGE.parent / name


def project_wheel(folder: Path, builder: Path | str = sys.executable) -> Path:
    """Make a wheel, in an empty folder, of the code that is running. `builder` is a Python that has pip."""
    checkout = PACKAGE.parent.parent
    if PACKAGE.parent.name == "installer" and (checkout / "pyproject.toml").exists():
        run_python(
            builder,
            *("-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, checkout),
            failure="pip could not build xlmort. If it cannot reach a package index, use an offline bundle.",
        )
    else:
        _repack(folder)
    return wheel_in(folder)


def wheel_in(folder: Path) -> Path:
    wheels = list(folder.glob("xlmort-*.whl"))
    if len(wheels) != 1:
        raise SetupError(
            f"{folder} must hold one wheel of xlmort, and it holds {len(wheels)}. "
            "Unzip the whole bundle into a new folder."
        )
    return wheels[0]


def _repack(folder: Path) -> None:
    """Put the installed files back into a wheel, less what pip added when it installed them."""
    try:
        installed = metadata.distribution("xlmort")
    except metadata.PackageNotFoundError:
        raise SetupError("The installer is incomplete. Unzip the whole download, and run it again.") from None
    info = f"xlmort-{installed.version}.dist-info"
    added = {f"{info}/{name}" for name in ("RECORD", "INSTALLER", "REQUESTED", "direct_url.json")}
    record = []
    with zipfile.ZipFile(folder / f"xlmort-{installed.version}-py3-none-any.whl", "w") as wheel:
        for file in installed.files or ():
            if file.parts[0] != ".." and file.suffix != ".pyc" and str(file) not in added:
                content = file.read_binary()
                digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
                wheel.writestr(str(file), content, zipfile.ZIP_DEFLATED)
                record.append(f"{file},sha256={digest},{len(content)}\n")
        wheel.writestr(f"{info}/RECORD", "".join(record) + f"{info}/RECORD,,\n")
