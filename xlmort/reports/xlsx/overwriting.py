"""Which existing files may be replaced: only those that hold nobody's own work."""

from pathlib import Path

from xlmort.errors import InputError
from xlmort.reports.xlsx.contents import Contents
from xlmort.reports.xlsx.package import Package


def check_replaceable(path: Path) -> None:
    """A report and nothing else, or a workbook that xlmort wrote and nobody has saved since."""
    if path.is_file() and path.stat().st_size and not _holds_only_our_work(path):
        raise InputError(
            f"{path} exists, and holds work that is not xlmort's. Choose another name, or delete it first."
        )


def _holds_only_our_work(path: Path) -> bool:
    try:
        package = Package.open(path)
        return package.sealed or not Contents(package).holdings().user_sheets
    except InputError:
        return False
