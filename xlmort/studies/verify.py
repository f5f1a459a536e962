"""Running a study again from a report's record, and naming every input and result that differs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from xlmort.errors import InputError, collect_warnings
from xlmort.inputs.files import is_workbook, open_workbook, read_file
from xlmort.inputs.settings import Settings
from xlmort.inputs.settings.study import STUDY
from xlmort.numerics.replicates import Execution
from xlmort.reports.compose import AUDIT
from xlmort.reports.layout import Layout, lay_out
from xlmort.reports.marks import Mark
from xlmort.reports.report import Facts, Table
from xlmort.reports.xlsx.contents import Contents
from xlmort.reports.xlsx.package import Package
from xlmort.studies import catalogue
from xlmort.studies import record as parts
from xlmort.studies.comparison import Change, compare, consequences_apart
from xlmort.studies.outcome import Outcome, Source
from xlmort.studies.record import Record, RecordedInput, current_versions, read_record
from xlmort.studies.request import SETTINGS_INPUT, Book, Request, from_sheets, sheet_setting
from xlmort.studies.runner import run, sheets_of, sources_of
from xlmort.studies.study import Study


@dataclass(frozen=True)
class Verification:
    """Each entry is a sentence."""

    inputs: tuple[str, ...]
    results: tuple[str, ...]
    notes: tuple[str, ...]
    """What is worth knowing, and is not a difference."""
    edited_cells: int = 0

    @property
    def same(self) -> bool:
        return not self.inputs and not self.results

    def lines(self, most: int | None = None) -> list[str]:
        """The verdict, then the differences, of which at most `most` are results, then the notes."""
        verdict = (
            f"The report differs. Inputs changed: {len(self.inputs)}. Results changed: {len(self.results):,}."
        )
        if self.same:
            verdict = "The report is verified: its inputs are unchanged, and a rerun gives the same results."
        if self.edited_cells:
            verdict += f" Editable cells that no longer hold the study's figures: {self.edited_cells}."
        listed = self.results[:most]
        rest = [f"There are {len(self.results) - len(listed):,} more."] if listed != self.results else []
        return [verdict, *self.inputs, *listed, *rest, *self.notes]


def verify(
    path: Path | str, execution: Execution | None = None, files: Mapping[str, Path] | None = None
) -> Verification:
    """`files` says, by an input's name, where its file is now."""
    path = Path(path)
    marks = Contents(Package.open(path)).holdings().marks
    return verify_book(open_workbook(path), marks, path.resolve().parent, execution, files)


def verify_book(
    book: Book,
    marks: Mapping[str, Mark],
    folder: Path | None,
    execution: Execution | None = None,
    files: Mapping[str, Path] | None = None,
) -> Verification:
    """Of the latest report in `book`. `folder` is the workbook's, or None if it has none on this machine."""
    sheets = _report_sheets(book, marks)
    record = read_record(book.cells(sheets[AUDIT]))
    study = catalogue.study(record.study)
    in_workbook = all(recorded.file == parts.THIS_WORKBOOK for recorded in record.inputs)
    settings = _settings(study, record)
    if in_workbook and not files:
        request = from_sheets(study, book, settings)
    else:
        request = _from_recorded_files(study, record, settings, folder, files or {})
    inputs = tuple(_changed_inputs(record, sources_of(request)))
    try:
        outcome = run(request, execution, check_only=record.check_only)
    except InputError as error:
        return Verification(inputs, (f"The study no longer runs. {error}",), tuple(_versions(record)))
    results, edits = _changed_results(outcome, book, sheets)
    notes = [
        f"{edit} That cell is there to be edited, so formulas that use it are not compared." for edit in edits
    ]
    return Verification(inputs, tuple(results), (*notes, *_versions(record)), len(edits))


def _report_sheets(book: Book, marks: Mapping[str, Mark]) -> dict[str, str]:
    """The present name of each sheet of the latest report. An original is preferred to a copy of it."""
    if not marks and AUDIT in book.sheet_names:  # Some programs drop the marks when they save.
        return {name: name for name in book.sheet_names}
    runs = [mark.run for mark in marks.values() if mark.role == AUDIT]
    if not runs:
        raise InputError(
            f"The workbook has no {AUDIT} sheet written by xlmort, so there is nothing to verify."
        )
    latest = [(name, mark) for name, mark in marks.items() if mark.run == max(runs)]
    return {mark.role: name for name, mark in sorted(latest, key=lambda pair: pair[0] == pair[1].name)}


def _settings(study: Study, record: Record) -> Settings:
    """Those that were given. A default that has since changed shows up as a difference."""
    settings = Settings()
    for setting in record.settings:
        if setting.source != parts.DEFAULT:
            settings.set(setting.name, setting.value, f"The {AUDIT} sheet")
    settings.get(STUDY)
    return settings


def _from_recorded_files(
    study: Study, record: Record, settings: Settings, folder: Path | None, files: Mapping[str, Path]
) -> Request:
    outside = {recorded.name: recorded for recorded in record.inputs if recorded.file != parts.THIS_WORKBOOK}
    if unknown := files.keys() - outside.keys():
        known = f"These are: {', '.join(outside)}." if outside else "Its inputs are its own sheets."
        raise InputError(f"The report has no input file called {', '.join(sorted(unknown))}. {known}")
    paths = {name: files.get(name) or _find_file(recorded, folder) for name, recorded in outside.items()}
    for wanted in study.inputs:
        settings.get(sheet_setting(study, wanted))
    with collect_warnings() as warnings:
        inputs = {
            name: read_file(path, outside[name].sheet if is_workbook(path) else None)
            for name, path in paths.items()
        }
    sheet = inputs.pop(SETTINGS_INPUT, None)
    return Request(study, inputs, settings, tuple(warnings), sheet)


def _find_file(recorded: RecordedInput, folder: Path | None) -> Path:
    """Where the record says, or else beside the report.

    A report may come from anybody, so a path to another machine is followed only if the user gives it.
    """
    text = recorded.file.replace("\\", "/")
    beside = text.rpartition("/")[2]
    remote = text.startswith(("//", "/??/"))
    for place in [beside] if remote else [text, beside]:
        if folder is not None and (folder / place).is_file():
            return folder / place
    raise InputError(
        f"The input {recorded.name}, {recorded.file}, was not found. Put its file beside the report, or "
        f"give xlmort verify its place with --input {recorded.name}=FILE."
    )


def _changed_inputs(record: Record, sources: Sequence[Source]) -> Iterator[str]:
    now = {source.name: source for source in sources}
    for then in record.inputs:
        place = f"the sheet {then.sheet}" if then.file == parts.THIS_WORKBOOK else then.file
        source = now.pop(then.name, None)
        if source is None:
            yield f"The input {then.name} ({place}) is now empty or absent."
        elif (source.content_hash, source.rows) != (then.content_hash, then.rows):
            rows = f"It had {then.rows:,} rows and has {source.rows:,}."
            detail = "The rerun uses the recorded settings." if then.name == SETTINGS_INPUT else rows
            yield f"The input {then.name} ({place}) has changed. {detail}"
    for source in now.values():
        yield f"The input {source.name} (the sheet {source.sheet}) has been added."


def _changed_results(
    outcome: Outcome, book: Book, names: Mapping[str, str]
) -> tuple[list[str], list[Change]]:
    sheets = sheets_of(outcome)
    missing = [f"The sheet {sheet.name} is missing." for sheet in sheets if sheet.name not in names]
    layouts = [lay_out(sheet) for sheet in sheets]
    changes = [
        change
        for layout in layouts
        if layout.sheet.name in names
        for change in compare(_results_in(layout), book.cells(names[layout.sheet.name]))
    ]
    counted, edits = consequences_apart(changes, layouts)
    return missing + [str(change) for change in counted], edits


def _results_in(layout: Layout) -> Layout:
    """Of the Audit sheet, all that must recur. A check's detail measures rounding, and so need not."""
    if layout.sheet.name != AUDIT:
        return layout
    sections = []
    for section in layout.sections:
        title = section.item.title if isinstance(section.item, Facts | Table) else ""
        if title in (parts.CHECKS, parts.SETTINGS):
            width = 2 if title == parts.CHECKS else 3
            sections.append(replace(section, rows=[row[:width] for row in section.rows]))
        elif title == parts.RUN:
            rows = [
                [] if row[0].value in (parts.TIME_LABEL, parts.FORMAT_LABEL) else row for row in section.rows
            ]
            sections.append(replace(section, rows=rows))
        elif title not in ("", parts.VERSIONS, parts.INPUTS):
            sections.append(section)
    return Layout(layout.sheet, sections)


def _versions(record: Record) -> Iterator[str]:
    now = current_versions()
    other = [
        f"{name} {then} (now {now[name]})"
        for name, then in record.versions.items()
        if now.get(name, then) != then
    ]
    if other:
        yield f"The report was made with {', '.join(other)}."
