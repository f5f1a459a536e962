"""The audit record: what is needed to run a study again, as the Audit sheet shows it and as it reads back.

The record has no hidden copy. What an auditor reads is what `xlmort verify` runs.
"""

import os
import platform
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import scipy

from xlmort import __version__
from xlmort.errors import InputError
from xlmort.inputs.cells import Cells
from xlmort.inputs.settings import kinds
from xlmort.studies.outcome import Outcome, Source

FORMAT = 1
"""Raise it whenever a title, label or column below changes, and keep reading the older formats."""

THIS_WORKBOOK, NO_FILE = "(this workbook)", "(no file)"
GIVEN, DEFAULT, UNUSED = "given", "default", "given, not used"
RUN, VERSIONS, INPUTS, SETTINGS, CHECKS = "Run", "Versions", "Inputs", "Settings", "Checks"
FORMAT_LABEL, STUDY_LABEL, SCOPE_LABEL, TIME_LABEL = "Record format", "Study", "Scope", "Time"
FULL_RUN, DATA_CHECK = "full run", "data check"


@dataclass(frozen=True)
class RecordedInput:
    name: str
    file: str
    """Relative to the report's folder, where it can be."""
    sheet: str
    rows: int
    content_hash: str


@dataclass(frozen=True)
class RecordedSetting:
    name: str
    value: str
    source: str


@dataclass(frozen=True)
class Record:
    study: str
    check_only: bool
    time: str
    versions: Mapping[str, str]
    inputs: Sequence[RecordedInput]
    settings: Sequence[RecordedSetting]

    def input_frame(self) -> pd.DataFrame:
        headings = ["Input", "File", "Sheet", "Rows", "Content hash (SHA-256)"]
        return pd.DataFrame(map(astuple, self.inputs), columns=headings)

    def setting_frame(self) -> pd.DataFrame:
        return pd.DataFrame(map(astuple, self.settings), columns=["Setting", "Value", "Source"])


def current_versions() -> dict[str, str]:
    return {
        "xlmort": __version__,
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "SciPy": scipy.__version__,
        "pandas": pd.__version__,
        "System": f"{platform.system()} {platform.machine()}",
    }


def record_of(outcome: Outcome, folder: Path | None) -> Record:
    """`folder` is that of a report which stands alone. Values are text, which no program rounds."""
    inputs = [
        RecordedInput(source.name, _file(source, folder), source.sheet, source.rows, source.content_hash)
        for source in outcome.sources
    ]
    settings = [
        RecordedSetting(used.name, kinds.TEXT.parse(used.value), GIVEN if used.given else DEFAULT)
        for used in sorted(outcome.settings, key=lambda used: (not used.given, used.name))
    ]
    settings += [RecordedSetting(s.name, kinds.TEXT.parse(s.value), UNUSED) for s in outcome.unused_settings]
    time = f"{outcome.time:%Y-%m-%d %H:%M:%S} UTC"
    return Record(outcome.study.name, outcome.check_only, time, current_versions(), inputs, settings)


def _file(source: Source, folder: Path | None) -> str:
    if folder is None:
        return THIS_WORKBOOK
    if source.path is None:
        return NO_FILE
    try:
        return Path(os.path.relpath(source.path, folder)).as_posix()
    except ValueError:  # On Windows, no relative path leads to another drive.
        return source.path.as_posix()


def read_record(cells: Cells) -> Record:
    """From an Audit sheet."""
    run = dict(_rows(cells, RUN, 2))
    if FORMAT_LABEL not in run:
        raise _damaged(cells, f"it has no {FORMAT_LABEL}")
    if run[FORMAT_LABEL] != str(FORMAT):
        raise InputError(
            f"The record on the sheet {cells.sheet} has format {run[FORMAT_LABEL]}, and xlmort {__version__} "
            f"reads format {FORMAT}. Verify it with the version of xlmort that the sheet names."
        )
    listed = _rows(cells, INPUTS, 5)[1:]
    if not listed or not all(row[3].isdecimal() for row in listed):
        raise _damaged(cells, "its list of inputs is incomplete")
    inputs = [
        RecordedInput(name, file, sheet, int(rows), digest) for name, file, sheet, rows, digest in listed
    ]
    settings = [RecordedSetting(*row) for row in _rows(cells, SETTINGS, 3)[1:]]
    versions = dict(_rows(cells, VERSIONS, 2))
    check_only = run.get(SCOPE_LABEL) == DATA_CHECK
    return Record(run.get(STUDY_LABEL, ""), check_only, run.get(TIME_LABEL, ""), versions, inputs, settings)


def _rows(cells: Cells, title: str, width: int) -> list[list[str]]:
    """As text, the rows from under a title down to the next empty one."""
    rows = [
        ["" if v is None else kinds.TEXT.parse(v) for v in (*row, *[None] * width)] for row in cells.values
    ]
    start = next((number for number, row in enumerate(rows) if row[:2] == [title, ""]), None)
    if start is None:
        raise _damaged(cells, f"it has no part headed {title}")
    end = next((number for number in range(start, len(rows)) if not rows[number][0]), len(rows))
    return [row[:width] for row in rows[start + 1 : end]]


def _damaged(cells: Cells, problem: str) -> InputError:
    return InputError(f"The record on the sheet {cells.sheet} is damaged: {problem}. Run the study again.")
