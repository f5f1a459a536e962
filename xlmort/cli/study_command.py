"""The command of a study, made from its declaration."""

from pathlib import Path
from typing import Any

import click

from xlmort.cli import options
from xlmort.cli.execution import execution
from xlmort.cli.output import print_outcome
from xlmort.errors import InputError
from xlmort.inputs.settings import Setting
from xlmort.inputs.settings.reading import FILE_READING
from xlmort.inputs.settings.study import LABEL
from xlmort.studies import runner
from xlmort.studies.request import from_files
from xlmort.studies.study import Study


def study_command(study: Study) -> click.Command:
    main, *others = study.inputs

    class WithSettings(click.Command):
        def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
            try:
                return super().parse_args(ctx, args)
            except click.NoSuchOption as error:
                name = error.option_name.lstrip("-").replace("-", "_")
                if any(name == setting.name for setting in study.settings):
                    raise InputError(f"{name} is a setting. Write --set {name}=VALUE.") from None
                raise

        def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
            declared = {setting.name: setting for setting in (*study.settings, LABEL, *FILE_READING)}
            with formatter.section("Settings, for --set NAME=VALUE"):
                formatter.write_dl(
                    [(name.replace("*", "NAME"), _help(s)) for name, s in declared.items()], 22
                )

    flags = [
        click.Option(
            [f"--{i.name.replace('_', '-')}"],
            type=options.FILE,
            metavar="FILE",
            required=i.required,
            help=i.help,
        )
        for i in others
    ]

    @click.command(study.name, WithSettings, help=f"{study.help}\n\nFILE: {main.help}", params=list(flags))
    @click.argument("file", type=options.FILE)
    @options.SET
    @click.option(
        "--out",
        type=options.FILE,
        metavar="REPORT.xlsx",
        help=f"By default FILE-{study.name}.xlsx, in this folder.",
    )
    @options.JSON
    @options.CHECK
    @options.THREADS
    @options.CLUSTER
    def command(
        file: Path,
        assignments: tuple[str, ...],
        out: Path | None,
        as_json: bool,
        check: bool,
        threads: int | None,
        cluster: str | None,
        **files: Path | None,
    ) -> None:
        paths = {main.name: file} | {name: path for name, path in files.items() if path}
        out = out or Path(f"{file.stem}-{study.name}{'-check' * check}.xlsx")
        runner.check_report_path(out, paths.values())
        request = from_files(study, paths, options.settings_from(assignments))
        with execution(threads, cluster) as where:
            outcome = runner.run(request, where, check_only=check)
        runner.write_report(outcome, out)
        print_outcome(outcome, out, as_json=as_json)

    return command


def _help(setting: Setting[Any]) -> str:
    expects = "" if setting.kind.expects == "text" else f" Give {setting.kind.expects}."
    default = "" if setting.default is None else f" [default: {setting.default}]"
    return setting.help + expects + default
