"""A study's example, as a workbook to change and a report that opens on its Summary."""

from dataclasses import replace
from pathlib import Path

import click

from xlmort.cli.output import print_outcome
from xlmort.inputs.files import open_workbook
from xlmort.numerics.replicates import Execution
from xlmort.studies import catalogue, runner
from xlmort.studies.request import from_book
from xlmort.studies.template import write_study_workbook


def run_demo(name: str, folder: Path, where: Execution, *, whole: bool, as_json: bool) -> None:
    study = catalogue.study(name)
    if whole:
        from xlmort.studies.capital.example import whole_example

        study, name = replace(study, example=whole_example), f"{name}-whole"
    book, report = folder / f"{name}-example.xlsx", folder / f"{name}-report.xlsx"
    runner.check_report_path(report, ())
    write_study_workbook(study, book, example=True)
    click.echo(f"Wrote {book}", err=True)
    outcome = runner.run(from_book(open_workbook(book)), where)
    runner.write_report(outcome, report)
    print_outcome(outcome, report, as_json=as_json)
