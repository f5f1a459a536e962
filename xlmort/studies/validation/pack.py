"""Running every comparison."""

import datetime as dt
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from xlmort.errors import collect_warnings
from xlmort.numerics.replicates import Progress
from xlmort.studies.validation import (
    benefits,
    forecasts,
    graduation,
    lives,
    misestimation,
    population,
    risk_neutral,
    simulation,
)
from xlmort.studies.validation.figure import Area, Comparison, Figure
from xlmort.studies.validation.folder import Folder

AREAS = tuple(
    module.AREA
    for module in (
        misestimation,
        lives,
        benefits,
        graduation,
        population,
        forecasts,
        risk_neutral,
        simulation,
    )
)


@dataclass(frozen=True)
class Result:
    area: Area
    comparison: Comparison
    figures: tuple[Figure, ...] = ()
    missing: tuple[str, ...] = ()
    """The files for want of which it was not run."""
    error: str = ""
    """What stopped it. That counts as a failure."""


class Counts(NamedTuple):
    passed: int
    failed: int
    not_run: int
    """Comparisons, each of several figures."""
    values: int
    """The numbers compared, where a figure may be a list of them."""

    @classmethod
    def of(cls, results: Sequence[Result]) -> "Counts":
        figures = [figure for result in results for figure in result.figures]
        passed = sum(figure.passed for figure in figures)
        failed = len(figures) - passed + sum(bool(result.error) for result in results)
        not_run = sum(bool(result.missing) for result in results)
        return cls(passed, failed, not_run, sum(len(figure.values) for figure in figures))


@dataclass(frozen=True)
class Pack:
    results: tuple[Result, ...]
    folder: Folder
    time: dt.datetime
    seconds: float

    @property
    def counts(self) -> Counts:
        return Counts.of(self.results)

    def by_area(self) -> list[tuple[Area, list[Result]]]:
        areas = {result.area.name: result.area for result in self.results}.values()
        return [(area, [result for result in self.results if result.area is area]) for area in areas]

    def failures(self) -> list[str]:
        lines = []
        for result in self.results:
            faults = [figure.name for figure in result.figures if not figure.passed]
            place = f"{result.area.name}, {result.comparison.title}"
            lines += [f"{place}: {fault}" for fault in (*faults, result.error) if fault]
        return lines


def run_pack(folder: Folder, areas: Sequence[Area] = AREAS, progress: Progress | None = None) -> Pack:
    now, start = dt.datetime.now(dt.UTC), time.perf_counter()
    work = [(area, comparison) for area in areas for comparison in area.comparisons]
    results = []
    for area, comparison in work:
        results.append(_run(area, comparison, folder))
        if progress:
            progress("Comparisons", len(results), len(work))
    return Pack(tuple(results), folder, now, time.perf_counter() - start)


def _run(area: Area, comparison: Comparison, folder: Folder) -> Result:
    if missing := tuple(name for name in comparison.needs if not folder.has(name)):
        return Result(area, comparison, missing=missing)
    try:
        with collect_warnings():  # They are about the data, such as its over-dispersion, and not the figures.
            figures = tuple(comparison.figures(folder))
    except Exception as error:  # A damaged file fails its own comparisons, and the rest still run.
        return Result(area, comparison, error=f"It stopped with {type(error).__name__}: {error}")
    return Result(area, comparison, figures, error="" if figures else "It compared nothing.")
