"""From deaths by age in cells, and settings, to a graduation and its intervals."""

import pandas as pd

from xlmort.graduation import Comparison, Graduation, Law, compare_strategies, graduate
from xlmort.graduation.law import orders
from xlmort.inputs.settings import Settings
from xlmort.inputs.settings import graduation as setting
from xlmort.inputs.settings.common import MAX_AGE, REPLICATES, SEED
from xlmort.inputs.specimens import specimen_ages
from xlmort.numerics.replicates import Execution
from xlmort.valuation.basis import Basis


def graduation_from(data: pd.DataFrame, settings: Settings) -> Graduation:
    """`data` is from `read_deaths_by_age`."""
    r, s = orders(settings[setting.LAW])
    law = Law(r, s, settings[setting.AGE_CENTRE], settings[setting.AGE_SCALE], settings[setting.POLYNOMIALS])
    return graduate(
        data["age"],
        data["deaths"],
        data["exposure"],
        law,
        age_offset=settings[setting.AGE_OFFSET],
        scale_covariance=settings[setting.SCALE_COVARIANCE],
        max_age=settings[MAX_AGE],
    )


def comparison_from(
    fit: Graduation, basis: Basis, settings: Settings, execution: Execution | None = None
) -> Comparison:
    return compare_strategies(
        fit,
        specimen_ages(settings, fit.ages[0], min(fit.ages[-1], fit.model.max_age - 1)),
        basis,
        replicates=settings[REPLICATES],
        confidence=settings[setting.CONFIDENCE],
        seed=settings[SEED],
        execution=execution,
    )
