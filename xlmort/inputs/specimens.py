"""The ages and the basis of specimen annuities, where the user need not choose them."""

import numpy as np

from xlmort.errors import warn
from xlmort.inputs.basis import read_basis
from xlmort.inputs.cells import Cells
from xlmort.inputs.settings import Settings
from xlmort.inputs.settings.common import AT_AGES, ESCALATION, INTEREST, PAYMENTS, TERM
from xlmort.numerics.arrays import Floats
from xlmort.valuation.basis import Basis

_USUAL_AGES = (65.0, 75.0, 85.0)
_ILLUSTRATIVE_INTEREST = 0.04


def specimen_ages(settings: Settings, first: float, last: float) -> Floats:
    """By default 65, 75 and 85 where the data covers them, and otherwise its middle age."""
    usual = tuple(age for age in _USUAL_AGES if first <= age <= last) or (float((first + last) // 2),)
    return np.array(list(dict.fromkeys(settings.get_or(AT_AGES, usual))))


def specimen_basis(settings: Settings, curve: Cells | None = None) -> Basis:
    if curve is not None or settings.given(INTEREST):
        return read_basis(settings, curve)
    interest = settings.get_or(INTEREST, _ILLUSTRATIVE_INTEREST)
    warn(
        f"No interest rate was given, so values are at an illustrative {interest:.0%}. Set interest to "
        "change it."
    )
    return Basis(interest, settings[PAYMENTS], settings[ESCALATION], settings.get(TERM))
