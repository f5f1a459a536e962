"""Reading a basis: a rate, settings, a yield curve, or settings above a yield curve."""

from dataclasses import replace

from xlmort.errors import InputError
from xlmort.inputs.cells import Cells, ErrorCell, canonical_name
from xlmort.inputs.settings import Settings, kinds
from xlmort.inputs.settings.common import ESCALATION, INTEREST, PAYMENTS, TERM
from xlmort.valuation.basis import Basis, YieldCurve


def read_basis(settings: Settings, curve: Cells | None = None) -> Basis:
    if curve is not None and settings.given(INTEREST):
        raise InputError(f"There is both an interest setting and a yield curve ({curve.sheet}). Keep one.")
    interest = settings[INTEREST] if curve is None else read_curve(curve)
    return Basis(interest, settings[PAYMENTS], settings[ESCALATION], settings.get(TERM))


def split_basis(cells: Cells) -> tuple[Settings, Cells | None]:
    """A function's `basis` argument as its settings and its yield curve, if it has one."""
    if cells.values.size == 1 and "=" not in str(cells.values[0, 0]):
        settings = Settings()
        settings.set(INTEREST.name, cells.values[0, 0], cells.address(0, 0))
        return settings, None
    start = next((i for i, row in enumerate(cells.values) if _starts_curve(*(*row, None)[:2])), None)
    if start is None:
        return Settings.read(cells), None
    curve = replace(cells, values=cells.values[start:], top=cells.top + start)
    return Settings.read(replace(cells, values=cells.values[:start])), curve


def read_curve(cells: Cells) -> YieldCurve:
    """Two columns: terms in years, and annual effective spot rates."""
    points: list[tuple[float, float]] = []
    for row, values in enumerate(cells.values):
        term, rate = (*values, None)[:2]
        if not _is_number(term) and not isinstance(term, ErrorCell) and (not points or not (term or rate)):
            continue
        if not _is_number(term) or not _is_number(rate):
            raise InputError(f"{cells.address(row, 0)}: a yield curve needs a term and a rate in each row.")
        points.append((kinds.to_number(term), kinds.to_number(rate)))
    return YieldCurve(tuple(term for term, _ in points), tuple(rate for _, rate in points))


def _starts_curve(first: object, second: object) -> bool:
    heading = canonical_name(first) in {"term", "maturity", "year", "years", "duration"}
    return _is_number(first) or (heading and isinstance(second, str) and not _is_number(second))


def _is_number(value: object) -> bool:
    try:
        kinds.to_number(value)
    except ValueError:
        return False
    return True
