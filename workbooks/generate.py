"""Every generated file in the repository."""

from pathlib import Path

from workbooks.pages import functions_page, settings_page
from xlmort.studies.catalogue import STUDIES, study
from xlmort.studies.template import write_study_workbook
from xlmort_udfs.tour import stored
from xlmort_udfs.tour.workbook import tour_workbook

ROOT = Path(__file__).resolve().parent.parent


def write_workbooks(folder: Path, results: dict[str, stored.Stored]) -> list[Path]:
    tour = folder / "formula-tour.xlsx"
    tour.write_bytes(tour_workbook(results))
    examples = {name: folder / f"{name}.xlsx" for name in STUDIES}
    for name, path in examples.items():
        path.unlink(missing_ok=True)
        write_study_workbook(study(name), path, example=True)
    return [tour, *examples.values()]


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
