"""Life annuities: the sum over payments of amount * v(t) * tPx (Richards 2016, equation 11)."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from xlmort.errors import InputError
from xlmort.numerics.arrays import Floats
from xlmort.numerics.quadrature import panel_rule
from xlmort.valuation.basis import Basis
from xlmort.valuation.mortality import Survival

_SMOOTH_PANELS, _SMOOTH_NODES = 6, 12
_YEARLY_NODES = 5
_LIVES_AT_ONCE = 512
_SAME_TIME = 1e-9


def annuity(survival: Survival, ages: ArrayLike, basis: Basis) -> Floats:
    """The value of 1 a year to a life of each exact age, shaped like `ages`."""
    exact = np.asarray(ages, dtype=float)
    flat = exact.reshape(-1, 1)
    if not ((flat >= 0) & (flat <= survival.max_age)).all():
        raise InputError(f"Ages to value must be between 0 and {survival.max_age:g}, where the rates end.")
    values = np.empty(len(flat))
    for rows in chunks(len(flat)):
        times, amounts = schedule(survival, flat[rows], basis)
        logs = basis.log_value(times) - survival.integrated_hazard(flat[rows], times)
        values[rows] = np.einsum("ik,ik->i", amounts, np.exp(logs))
    return values.reshape(exact.shape)


def life_expectancy(survival: Survival, ages: ArrayLike) -> Floats:
    """The complete expectation of life: a continuous annuity at no interest."""
    return annuity(survival, ages, Basis())


def chunks(count: int, size: int = _LIVES_AT_ONCE) -> Iterator[slice]:
    """Slices small enough for their arrays of payments to stay in the processor's cache."""
    return (slice(start, start + size) for start in range(0, count, size))


def schedule(survival: Survival, ages: Floats, basis: Basis) -> tuple[Floats, Floats]:
    """The times, (n, k) or (1, k), and the amounts, (n, k), of 1 a year to lives of `ages` (n, 1).

    Continuous payments become Gauss-Legendre nodes and weights, on panels that end wherever the force
    of mortality or of interest jumps.
    """
    ends = np.maximum(survival.max_age - ages, 0)
    if basis.frequency:
        times = basis.instalments(float(ends.max()))[None, :]
        return times, (times <= ends + _SAME_TIME) / basis.frequency
    ends = np.minimum(ends, basis.term or np.inf)
    if not survival.stepwise and not len(basis.kinks):
        return panel_rule(ends * np.linspace(0, 1, _SMOOTH_PANELS + 1), _SMOOTH_NODES)
    years = np.arange(np.ceil(ends.max()) + 1)
    edges = np.union1d(years, basis.kinks[basis.kinks < years[-1]])[None, :]
    if survival.stepwise:
        birthdays = years + (survival.max_age - ages) % 1
        edges = np.sort(np.hstack([np.repeat(edges, len(ages), axis=0), birthdays]))
    return panel_rule(np.minimum(edges, ends), _YEARLY_NODES)


def annuity_from_forces(forces: Floats, basis: Basis) -> Floats:
    """The annuity of a life who meets `forces[..., k]` in year k and dies at the end of the last.

    This is `annuity` for many simulated tables at once, with continuous payments in closed form.
    """
    years = forces.shape[-1]
    to_year_end = np.cumsum(forces, axis=-1)
    if basis.frequency:
        times = basis.instalments(years)
        amounts = np.exp(basis.log_value(times)) / basis.frequency
        due_now = float(amounts[times == 0].sum())
        times, amounts = times[times > 0], amounts[times > 0]
        if basis.frequency == 1:
            hazards = to_year_end[..., : len(times)]
        else:
            year = np.ceil(times - _SAME_TIME).astype(np.intp) - 1
            hazards = to_year_end[..., year] - forces[..., year] * (year + 1 - times)
        return due_now + np.exp(-hazards) @ amounts
    end = min(years, basis.term or years)
    edges = np.union1d(np.minimum(np.arange(years + 1), end), basis.kinks[basis.kinks < end])
    year, widths, logs = edges[:-1].astype(np.intp), np.diff(edges), basis.log_value(edges)
    force = forces[..., year]
    to_start = to_year_end[..., year] - force * (year + 1 - edges[:-1])
    decay = np.diff(logs) - force * widths
    decay[decay == 0] = -1e-300
    result: Floats = (np.exp(-to_start) * np.expm1(decay) / decay) @ (widths * np.exp(logs[:-1]))
    return result
