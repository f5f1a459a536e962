"""Every generated file in the repository."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from workbooks.pages import functions_page, settings_page
from workbooks.strategies import write_strategies_workbook
from xlmort.studies.catalogue import STUDIES, study
from xlmort.studies.template import write_study_workbook
from xlmort_udfs.tour import stored
from xlmort_udfs.tour.workbook import tour_workbook

ROOT = Path(__file__).resolve().parent.parent


def write_workbooks(folder: Path, results: dict[str, stored.Stored]) -> list[Path]:
    writers: dict[str, Callable[[Path], object]] = {
        "formula-tour": lambda path: path.write_bytes(tour_workbook(results)),
        **{name: partial(write_study_workbook, study(name), example=True) for name in STUDIES},
        "strategies": write_strategies_workbook,
    }
    paths = [folder / f"{name}.xlsx" for name in writers]
    for path, write in zip(paths, writers.values(), strict=True):
        path.unlink(missing_ok=True)
        write(path)
    return paths


def texts(results: dict[str, stored.Stored]) -> dict[Path, str]:
    return {
        ROOT / "udfs/xlmort_udfs/tour" / stored.FILE.name: stored.as_json(results),
        ROOT / "docs/functions.md": functions_page(results),
        ROOT / "docs/settings.md": settings_page(),
    }


def main() -> None:
    results = stored.calculate()
    files = texts(results)
    for path, text in files.items():
        path.write_text(text, encoding="utf-8", newline="\n")
    for path in [*files, *write_workbooks(ROOT / "workbooks", results)]:
        print(f"{path.stat().st_size / 1000:6.0f} kB  {path.relative_to(ROOT)}")
