"""Running the study in a workbook."""

from pathlib import Path

from xlmort.cli.output import print_outcome
from xlmort.errors import collect_warnings
from xlmort.inputs.files import open_workbook
from xlmort.inputs.settings import Settings
from xlmort.numerics.replicates import Execution
from xlmort.reports.xlsx.append import check_destination
from xlmort.reports.xlsx.package import Package
from xlmort.studies import runner
from xlmort.studies.request import from_book


def run_workbook(
    path: Path, out: Path | None, overrides: Settings, where: Execution, *, as_json: bool, check: bool
) -> None:
    """With no `out`, the report is added to the workbook itself."""
    package = Package.open(path)
    check_destination(package, out)
    outcome = runner.run(from_book(open_workbook(path), overrides), where, check_only=check)
    with collect_warnings() as notes:
        runner.add_report(outcome, package, out)
    print_outcome(outcome, out or path, as_json=as_json, notes=notes)
