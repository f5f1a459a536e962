"""Reading back which engine a built add-in will start."""

import sys
from pathlib import Path

from pyopenvba import ExcelFile

from xlmort_installer.steps import SetupError
from xlmort_udfs.transport import read_transport, version_text


def engine_of(addin: Path) -> tuple[Path | None, str]:
    """The interpreter's folder (None for the standard place) and the version that the add-in expects."""
    try:
        with ExcelFile(addin) as book:
            folder, version = read_transport(book.get_module("Transport"))
    except Exception as error:  # A damaged file can fail in any layer: zip, compound file or VBA.
        raise SetupError(f"{addin} is damaged, or is not an xlmort add-in.") from error
    return None if folder is None else Path(folder), version


def require_match(addin: Path, folder: Path) -> None:
    """Refuse a ready-made add-in that would not start this version's engine in `folder`."""
    recorded, version = engine_of(addin)
    if version != version_text():
        raise SetupError(
            f"It was built for {version}, and this is {version_text()}. Build and sign it again."
        )
    if recorded not in (None, folder):
        raise SetupError(f"It was built for the engine in {recorded}. Build it without --interpreter.")


if __name__ == "__main__":
    try:
        require_match(Path(sys.argv[1]), Path(sys.argv[2]))
    except SetupError as error:
        sys.exit(str(error))
