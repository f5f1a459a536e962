"""Settings of projections, their quantiles and their bootstraps."""

import re

from xlmort.inputs.settings import kinds
from xlmort.inputs.settings.common import CLOSING, MAX_AGE, YEAR
from xlmort.inputs.settings.setting import Kind, Setting
from xlmort.population import arima, projection
from xlmort.valuation.yearly import EXPECTANCIES

_WRITTEN_ORDER = re.compile(r"(?:arima)?\s*\(?\s*([0-5])[\s,]+1[\s,]+([0-5])\s*\)?")


def _order(value: object) -> projection.Order:
    text = str(value).strip().casefold()
    if text == "auto":
        return text
    if not (match := _WRITTEN_ORDER.fullmatch(text)):
        raise ValueError
    return int(match[1]), 1, int(match[2])


_ORDER = Kind("p,1,q with p and q from 0 to 5, such as 0,1,1, or auto", _order, separator=",")
_COEFFICIENTS = kinds.several(kinds.number(-10, 10), "coefficients")

ORDER = Setting(
    "order", _ORDER, "0,1,0", "The ARIMA order of the period index, with drift. auto takes the least AICc."
)
COHORT_ORDER = Setting("cohort_order", _ORDER, "1,1,0", "The ARIMA order of the cohort effect, with drift.")
ARIMA_FIT = Setting(
    "arima_fit", kinds.choice(arima.ESTIMATORS), arima.ESTIMATORS[0], "How ARIMA coefficients are estimated."
)
DRIFT = Setting("drift", kinds.number(-1e3, 1e3), None, "The index's mean yearly step. Estimated by default.")
VARIANCE = Setting(
    "variance", kinds.number(0, 1e6), None, "The variance of the index's innovations. Estimated by default."
)
AR = Setting("ar", _COEFFICIENTS, None, "The autoregressive coefficients. Estimated by default.")
MA = Setting("ma", _COEFFICIENTS, None, "The moving-average coefficients, as in R. Estimated by default.")
DRIFT_ERROR = Setting(
    "drift_error", kinds.YES_NO, "no", "Whether forecasts also allow for the standard error of the drift."
)
SERIES_SETTINGS = (ORDER, ARIMA_FIT, DRIFT, VARIANCE, AR, MA, DRIFT_ERROR, COHORT_ORDER)

JUMP_OFF = Setting(
    "jump_off",
    kinds.choice(projection.JUMP_OFFS),
    projection.JUMP_OFFS[0],
    "Which rates of the last year the forecast starts from.",
)
CLOSING_AGE = Setting(
    "closing_age",
    kinds.whole(1, 150),
    None,
    "The first age at which the closing curve gives the rates. By default the age after the data, or an "
    "age from 90 to 105 where the model's rates turn irregular.",
)
RATE_SETTINGS = (YEAR, *SERIES_SETTINGS, JUMP_OFF, CLOSING, CLOSING_AGE, MAX_AGE)

LIFE_TABLE = Setting(
    "life_table",
    kinds.choice(projection.LIFE_TABLES),
    projection.LIFE_TABLES[0],
    "A cohort table follows each life through the projected years. A period table holds the first year.",
)
PROJECTION_SETTINGS = (*RATE_SETTINGS, LIFE_TABLE)

EXPECTANCY = Setting(
    "expectancy",
    kinds.choice(EXPECTANCIES),
    EXPECTANCIES[0],
    "The formula for life expectancy: exact under a constant force in each year (Brouhns et al.), 1/2 plus "
    "the curtate (Denuit et al.), or the trapezium rule (Renshaw and Haberman).",
)
