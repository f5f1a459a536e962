"""From settings to the one-year view of mis-estimation."""

import numpy as np
import pandas as pd

from xlmort.inputs.settings import Settings
from xlmort.inputs.settings.benefits import PARAMETER_RISK, VAR_YEARS
from xlmort.inputs.settings.common import AGES, REPLICATES, SEED
from xlmort.inputs.valuation import Valued
from xlmort.lives.fit import LivesFit
from xlmort.lives.one_year import OneYearView, misestimation_var
from xlmort.numerics.replicates import Execution
from xlmort.valuation.basis import Basis

ONE_YEAR_SETTINGS = (REPLICATES, VAR_YEARS, PARAMETER_RISK, SEED)


def one_year_view(
    fit: LivesFit,
    valued: Valued,
    basis: Basis,
    settings: Settings,
    execution: Execution | None = None,
    observed: pd.DataFrame | None = None,
) -> OneYearView:
    """New experience counts at the ages that were fitted."""
    first, last = settings.get(AGES) or (0, np.inf)
    return misestimation_var(
        fit,
        valued.mortality,
        valued.portfolio,
        basis,
        observed=observed,
        ages=(first, last + 1),
        years=settings[VAR_YEARS],
        parameter_risk=settings[PARAMETER_RISK],
        replicates=settings[REPLICATES],
        seed=settings[SEED],
        execution=execution,
    )
