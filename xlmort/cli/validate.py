"""The command that writes the validation pack."""

from pathlib import Path

import click

from xlmort.cli import options

_BESIDE = Path("..", "shared")


@click.command()
@click.option(
    "--out",
    type=options.FILE,
    default="xlmort-validation.xlsx",
    metavar="FILE",
    help="By default xlmort-validation.xlsx.",
)
@click.option(
    "--data",
    type=options.FILE,
    metavar="DIR",
    help="The folder that holds data/ and reference/. By default ../shared, if it exists.",
)
def validate(out: Path, data: Path | None) -> int:
    """Set published and independent figures beside ours, in a workbook.

    Exits 1 if any figure fails. Comparisons whose files are absent are shown as not run.
    """
    from xlmort.cli.execution import execution
    from xlmort.studies.runner import check_report_path
    from xlmort.studies.validation.folder import Folder, is_data_folder
    from xlmort.studies.validation.pack import run_pack
    from xlmort.studies.validation.workbook import headlines, verdict, write_pack

    root = data or (_BESIDE if is_data_folder(_BESIDE) else None)
    folder = Folder.at(root) if root else Folder()
    check_report_path(out, ())
    with execution(None, None) as where:
        pack = run_pack(folder, progress=where.progress)
    write_pack(pack, out)
    click.echo(verdict(pack.counts))
    for fact in headlines(pack.counts):
        click.echo(f"{fact.label:<20}{fact.value:>6}")
    for line in pack.failures():
        click.echo(f"FAIL: {line}")
    click.echo(f"Wrote {out}", err=True)
    return 1 if pack.counts.failed else 0
