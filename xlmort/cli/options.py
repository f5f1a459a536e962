"""The options that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from xlmort.inputs.settings import Settings

FILE = click.Path(path_type=Path)

SET = click.option(
    "--set", "assignments", multiple=True, metavar="NAME=VALUE", help="A setting. Repeat it for more."
)
JSON = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
CHECK = click.option("--check", is_flag=True, help="Read the data and report on it, fitting nothing.")
THREADS = click.option(
    "--threads",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Threads to use. By default one a core, up to 8.",
)
CLUSTER = click.option("--cluster", metavar="ADDRESS", help="A Dask scheduler to run the simulations on.")


def settings_from(assignments: Iterable[str]) -> "Settings":
    from xlmort.inputs.settings import Settings

    settings = Settings()
    for assignment in assignments:
        settings.include(Settings.read(assignment, "--set"))
    return settings
