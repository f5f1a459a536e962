"""Settings of projections, their quantiles and their bootstraps."""

import re

from xlmort.inputs.settings import kinds
from xlmort.inputs.settings.benefits import GUARANTEE, PENSION_AGE
from xlmort.inputs.settings.common import CLOSING, DRAWS, MAX_AGE, REPLICATES, SEED, YEAR
from xlmort.inputs.settings.lives import PREPARATION_SETTINGS, VALUATION_DATE
from xlmort.inputs.settings.population_fit import PARAMETRIC_CONSTRAINTS
from xlmort.inputs.settings.setting import Kind, Setting
from xlmort.population import arima, bootstrapping, percentiles, projection, resampling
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
    "age from 90 to 101 where the model's rates turn irregular.",
)
RATE_SETTINGS = (YEAR, VALUATION_DATE, *SERIES_SETTINGS, JUMP_OFF, CLOSING, CLOSING_AGE, MAX_AGE)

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
VALUE_SETTINGS = (*PROJECTION_SETTINGS, EXPECTANCY)
LIVES_VALUED_SETTINGS = (GUARANTEE, PENSION_AGE, *PREPARATION_SETTINGS)

HORIZON = Setting("horizon", kinds.whole(1, 200), "50", "The number of years projected.")
CONFIDENCE = Setting("confidence", kinds.PROBABILITY, "0.95", "The probability between a forecast's limits.")
OUTPUT = Setting(
    "output",
    kinds.choice(["q", "mu", "improvement"]),
    "q",
    "The table that MORT_PROJECT returns. An improvement is 1 less the ratio of q to the year before's.",
)

QUANTILE_METHOD = Setting(
    "method",
    kinds.choice(percentiles.METHODS),
    percentiles.METHODS[0],
    "How quantiles are found: by simulating paths of the index, or by one of the formulas.",
)
BOOTSTRAP_METHOD = Setting(
    "method",
    kinds.choice(resampling.METHODS),
    resampling.METHODS[0],
    "How each replicate's deaths, or for parametric its parameters, are drawn.",
)
UNCERTAINTY = Setting(
    "uncertainty",
    kinds.choice(bootstrapping.UNCERTAINTIES),
    bootstrapping.UNCERTAINTIES[0],
    "What a bootstrap allows for: both errors, fitting or forecast error alone, or algorithm A1 or A2 of "
    "Denuit et al. For a2, replicates is 75 by default.",
)
DRAWS_PER_REFIT = Setting(
    "draws_per_refit",
    kinds.whole(1, 10_000),
    str(bootstrapping.PAPERS_A2_COUNT),
    "The number of forecasts drawn from each refit, when uncertainty is a2.",
)
BOOTSTRAP_SETTINGS = (
    BOOTSTRAP_METHOD,
    UNCERTAINTY,
    REPLICATES,
    DRAWS_PER_REFIT,
    PARAMETRIC_CONSTRAINTS,
    SEED,
)

YARDSTICK_DRAWS = Setting(
    "draws", DRAWS.kind, "100000", "The number of future paths against which the formulas are measured."
)
STRATEGIES = Setting(
    "strategies",
    kinds.YES_NO,
    "no",
    "Whether to add a sheet that sets lc and lp, the kinds of error and the simulation strategies side by "
    "side, as Renshaw and Haberman's figures 14 and 15 do.",
)
