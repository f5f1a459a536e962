"""The Audit sheet: the record, the checks, the warnings, and the method behind each table."""

from fnmatch import fnmatchcase

import pandas as pd

from xlmort.inputs.settings.common import SEED
from xlmort.inputs.settings.reading import FILE_READING
from xlmort.inputs.settings.study import LABEL, STUDY
from xlmort.reports.compose import AUDIT, SUMMARY
from xlmort.reports.report import Fact, Facts, Format, Item, Report, Sheet, Table, Text
from xlmort.studies import record as parts
from xlmort.studies.outcome import Outcome
from xlmort.studies.record import Record
from xlmort.studies.study import Study

_HOW_TO_VERIFY = (
    "The command xlmort verify, or Verify on the ribbon, runs the study again from this record and names "
    "every input and result that differs. Files are given relative to this workbook, and rows include "
    "headings. A hash covers what an input's cells hold, so saving a file again does not change it."
)


def audit_sheet(outcome: Outcome, record: Record) -> Sheet:
    settings = record.setting_frame()
    settings["Meaning"] = [_meaning(outcome.study, setting.name) for setting in record.settings]
    items: list[Item] = [
        Text(_HOW_TO_VERIFY, "note"),
        Facts(parts.RUN, _run(outcome, record)),
        Facts(parts.VERSIONS, [Fact(name, version) for name, version in record.versions.items()]),
        Table(parts.CHECKS, _checks(outcome.report)),
        Table("Warnings", pd.DataFrame({"Warning": outcome.warnings or ["There are none."]})),
        Table(parts.INPUTS, record.input_frame(), {"Rows": Format.COUNT}),
        Table("Methods", _methods(outcome.report)),
        Table(parts.SETTINGS, settings),
    ]
    return Sheet(AUDIT, "Audit record", items)


def _run(outcome: Outcome, record: Record) -> list[Fact]:
    seed = outcome.setting(SEED.name)
    return [
        Fact(parts.FORMAT_LABEL, parts.FORMAT),
        Fact(parts.STUDY_LABEL, record.study),
        Fact(parts.SCOPE_LABEL, parts.DATA_CHECK if record.check_only else parts.FULL_RUN),
        Fact(parts.TIME_LABEL, record.time),
        Fact("Seed", "not used" if seed is None else seed, Format.WHOLE),
    ]


def _meaning(study: Study, name: str) -> str:
    declared = (*study.settings, *FILE_READING, STUDY, LABEL)
    return next((setting.help for setting in declared if fnmatchcase(name, setting.name)), "")


def _checks(report: Report) -> pd.DataFrame:
    rows = [(c.name, "pass" if c.passed else Text("FAIL", "failure"), c.detail) for c in report.checks]
    return pd.DataFrame(rows, columns=["Check", "Result", "Detail"])


def _methods(report: Report) -> pd.DataFrame:
    rows = [
        (item.title or sheet.title, sheet.name, item.method)
        for sheet in (Sheet(SUMMARY, report.title, report.summary), *report.sheets)
        for item in sheet.items
        if isinstance(item, Facts | Table) and item.method
    ]
    return pd.DataFrame(rows, columns=["Table", "Sheet", "Method and source"])
