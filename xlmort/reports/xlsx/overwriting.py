"""Which existing files may be replaced: only those that hold nobody's own work."""

from pathlib import Path

from xlmort.errors import InputError
from xlmort.reports.xlsx.contents import Contents
from xlmort.reports.xlsx.package import Package


def check_replaceable(path: Path, seal: str | None = None) -> None:
    """A report and nothing else, or a workbook written with `seal` that nobody has saved since."""
    if path.is_file() and path.stat().st_size and not _holds_only_our_work(path, seal):
        raise InputError(
            f"{path} exists, and holds work that is not xlmort's. Choose another name, or delete it first."
        )


def _holds_only_our_work(path: Path, seal: str | None) -> bool:
    try:
        package = Package.open(path)
        return (seal is not None and package.sealed(seal)) or not Contents(package).holdings().user_sheets
    except InputError:
        return False
