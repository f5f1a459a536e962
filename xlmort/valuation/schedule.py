"""When a pension of 1 a year is paid, and what each payment needs the life to have survived."""

from dataclasses import dataclass, replace

import numpy as np

from xlmort.numerics.arrays import Floats
from xlmort.numerics.quadrature import panel_rule
from xlmort.valuation.basis import Basis
from xlmort.valuation.mortality import Survival

_SMOOTH_PANELS, _SMOOTH_NODES = 6, 12
_YEARLY_NODES = 5
_SAME_TIME = 1e-9


@dataclass(frozen=True)
class Schedule:
    """One row a life, in order of time. Arrays of times have a single row where all lives share them."""

    times: Floats
    amounts: Floats
    """Before escalation and discounting."""
    alive_at: Floats
    """The time that the life must reach: the payment's own, or the pension's start under a guarantee."""


def schedule(
    survival: Survival,
    ages: Floats,
    basis: Basis,
    *,
    deferrals: Floats | None = None,
    guarantees: Floats | None = None,
    by_year: bool = False,
) -> Schedule:
    """The payments to lives of `ages`, each starting after its deferral. All arguments are (n, 1).

    Continuous payments become Gauss-Legendre nodes and weights, on panels that end wherever the force
    of mortality or of interest jumps, and with `by_year` at every anniversary too.
    """
    lifetimes = np.maximum(survival.max_age - ages, 0)
    starts = deferrals if deferrals is not None and deferrals.any() else np.zeros((1, 1))
    certain = np.zeros((1, 1))
    if guarantees is not None and guarantees.any():
        certain = np.where(starts <= lifetimes, guarantees, 0)
    if basis.frequency:
        return _instalments(lifetimes, starts, certain, basis)
    ends = np.maximum(np.minimum(np.maximum(lifetimes, starts + certain), basis.term or np.inf), starts)
    guarantee_ends = np.minimum(starts + certain, ends)
    if by_year or survival.stepwise or len(basis.kinks):
        birthdays = lifetimes % 1 if survival.stepwise else None
        edges, nodes = _jumps(float(ends.max()), birthdays, basis), _YEARLY_NODES
    else:
        edges = guarantee_ends + (ends - guarantee_ends) * np.linspace(0, 1, _SMOOTH_PANELS + 1)
        nodes = _SMOOTH_NODES
    edges = np.clip(edges, starts, ends)
    if not certain.any():
        times, amounts = panel_rule(edges, nodes)
        return Schedule(times, amounts, times)
    edges = np.sort(np.hstack([edges, guarantee_ends, np.broadcast_to(starts, ends.shape)]))
    times, amounts = panel_rule(edges, nodes)
    return Schedule(times, amounts, np.where(times < guarantee_ends, starts, times))


def _jumps(horizon: float, birthdays: Floats | None, basis: Basis) -> Floats:
    years = np.arange(np.ceil(horizon) + 1)
    edges = np.union1d(years, basis.kinks[basis.kinks < years[-1]])[None, :]
    if birthdays is None:
        return edges
    return np.sort(np.hstack([np.repeat(edges, len(birthdays), axis=0), years + birthdays]))


def _instalments(lifetimes: Floats, starts: Floats, certain: Floats, basis: Basis) -> Schedule:
    offsets = replace(basis, term=None).instalments(float(np.maximum(lifetimes - starts, certain).max()))
    times = starts + offsets
    # A payment that falls exactly at the end of a period belongs to it only if it is in arrears.
    margin = -_SAME_TIME if basis.in_advance else _SAME_TIME
    guaranteed = offsets < certain + margin
    paid = ((times <= lifetimes + _SAME_TIME) | guaranteed) & (times < (basis.term or np.inf) + margin)
    return Schedule(times, paid / basis.frequency, np.where(guaranteed, starts, times))
