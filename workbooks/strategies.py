"""The workbook that repeats the comparison in Renshaw and Haberman's figures 14 and 15, on simulated data."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from xlmort.examples.pensioners import simulated_pensioners
from xlmort.inputs.cells import Cells
from xlmort.studies.catalogue import study
from xlmort.studies.study import Inputs
from xlmort.studies.template import write_study_workbook

PAPERS_SETTINGS = {
    "strategies": True,
    "interest": 0.04,
    "payments": "yearly in arrears",
    "expectancy": "trapezium",
    "closing": "none",
    "constraints": "last",
    "at_ages": "65 75",
}
_HELP = (
    "Repeats the comparison in figures 14 and 15 of Renshaw and Haberman (2007) on simulated pensioners: "
    "two models, Poisson, joint and negative binomial errors, and three simulation strategies, beside the "
    "forecast error that they leave out. Press Run, and turn to the sheet Strategies."
)


def write_strategies_workbook(path: Path) -> None:
    write_study_workbook(replace(study("longevity"), help=_HELP, example=_example), path, example=True)


def _example() -> tuple[Inputs, Mapping[str, object]]:
    return {"data": Cells.from_frame(simulated_pensioners(), "Data")}, PAPERS_SETTINGS
