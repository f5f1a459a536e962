"""Why a model of lives cannot be estimated. Each check names the cause and the mend."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xlmort.errors import FitError, warn
from xlmort.lives.factors import Term
from xlmort.lives.laws import Law
from xlmort.lives.likelihood import Points
from xlmort.numerics.arrays import Floats
from xlmort.numerics.covariance import invert_information
from xlmort.numerics.newton import Maximum

_FEW_DEATHS = 10
_DOUBTFUL_ERROR, _HOPELESS_ERROR = 0.5, 1.5
"""Standard errors of a Makeham or Beard term, a logarithm. At 1.5 its 95% interval spans 350-fold."""
_STEEPEST = 0.6
"""The rise in log mortality a year beyond which a fit is degenerate: human mortality has about 0.1."""
_SIMPLER = {
    ("makeham", "makeham"): "gompertz",
    ("makeham-perks", "makeham"): "perks",
    ("makeham-beard", "makeham"): "beard",
    ("beard", "beard"): "gompertz",
    ("makeham-beard", "beard"): "makeham",
}
_MISSING = {
    "makeham": "a constant part of mortality, which shows mostly at ages under 65",
    "beard": "mortality levelling off, which shows mostly at ages over 95",
}


def require_deaths(spells: pd.DataFrame, effects: Sequence[tuple[str, ...]], leveled: Sequence[str]) -> None:
    """Every level, and every combination of levels in an interaction, needs a death."""
    total = int(spells["dead"].sum())
    if not total:
        raise FitError(
            "There are no deaths in the data that is fitted. Check the dead column, ages and years."
        )
    if total < _FEW_DEATHS:
        warn(f"There are only {total} deaths, too few for the standard errors to be trusted.")
    for names in dict.fromkeys(tuple(name for name in effect if name in leveled) for effect in effects):
        if not names:
            continue
        for _, group in spells.groupby(list(names), observed=False)["dead"].sum().reset_index().iterrows():
            level = " and ".join(f"{name}={group[name]}" for name in names)
            if not group["dead"]:
                raise FitError(
                    f"There are no deaths with {level}, so its mortality cannot be estimated. "
                    f"Merge that level with another, or leave out {':'.join(names)}."
                )
            if group["dead"] < _FEW_DEATHS:
                warn(
                    f"There are only {group['dead']} deaths with {level}, "
                    "so its standard error is unreliable."
                )


def require_independent(terms: Sequence[Term], points: Points) -> None:
    """No term may be a combination of the others over the time lived."""
    products = (points.design * points.exposure) @ points.design.T
    scale = np.sqrt(np.maximum(np.diag(products), 1e-300))
    eigenvalues, vectors = np.linalg.eigh(products / np.outer(scale, scale))
    if eigenvalues[0] < 1e-11:
        tied = [term.name for term, load in zip(terms, vectors[:, 0], strict=True) if abs(load) > 1e-3]
        raise FitError(
            f"These parameters are collinear, so the data cannot tell them apart: {', '.join(tied)}. "
            "Leave out one of the factors."
        )


def covariance_of(found: Maximum, law: Law, terms: Sequence[Term], points: Points) -> Floats:
    """The covariance of a proper maximum. Anything else is refused."""
    with np.errstate(all="ignore"):
        covariance = invert_information(found.information) if found.converged else None
    count = len(terms)
    for place, name in enumerate(law.own, count):
        error = np.inf if covariance is None else float(np.sqrt(abs(covariance[place, place])))
        runs_off = found.point[place] < -12
        if runs_off or (covariance is not None and not error < _HOPELESS_ERROR):
            state = (
                "runs off to minus infinity" if runs_off else f"is lost in its standard error of {error:.3g}"
            )
            raise FitError(
                f"The {name.title()} term {state}: the data gives no firm sign of {_MISSING[name]}. "
                f"Use law={_SIMPLER[law.name, name]}, or fit a wider range of ages."
            )
    if covariance is None or not (np.diag(covariance) > 0).all():
        raise FitError(
            f"The {law.name} fit did not converge, which happens when there are too few deaths for the "
            "model. Use a simpler law, fewer factors or more data."
        )
    _require_plausible(found.point[:count], covariance[:count, :count], terms, points)
    return covariance


def warn_if_weak(law: Law, covariance: Floats) -> None:
    for name, variance in zip(law.own[::-1], np.diag(covariance)[::-1], strict=False):
        if variance > _DOUBTFUL_ERROR**2:
            warn(
                f"The {name.title()} term is poorly determined (standard error {np.sqrt(variance):.2f}), so "
                f"normal draws describe it badly. Compare the capital under law={_SIMPLER[law.name, name]}."
            )


def _require_plausible(estimate: Floats, covariance: Floats, terms: Sequence[Term], points: Points) -> None:
    """A maximum may be proper in form and yet sit where a parameter has all but run off."""
    lived = np.abs(points.exposure) / np.abs(points.exposure).sum()
    spreads = np.sqrt(np.maximum(points.design**2 @ lived - (points.design @ lived) ** 2, 0))
    for term, value, error, spread in zip(
        terms, estimate, np.sqrt(np.diag(covariance)), spreads, strict=True
    ):
        slope = term.has_age and all(level or name == "age" for name, level in term.parts)
        if (slope and abs(value) > _STEEPEST) or not error * spread < 50:
            raise FitError(
                f"The fit is degenerate: {term.name} is {value:.3g} with a standard error of {error:.3g}. "
                "There are too few deaths, or too narrow a range of ages, to estimate it. "
                "Use a simpler law, fewer factors or more data."
            )
