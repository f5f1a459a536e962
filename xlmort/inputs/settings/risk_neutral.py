"""Settings for calibrating a change of measure, and for valuing under it."""

import math
import re

from xlmort.inputs.settings import kinds
from xlmort.inputs.settings.common import CLOSING, MAX_AGE, MOST_SIMULATIONS, SEED, SEX, YEAR
from xlmort.inputs.settings.reading import TABLE_READING
from xlmort.inputs.settings.setting import Kind, Setting
from xlmort.population.risk_neutral import AgeShift, calibration, model, survival

IPS55 = "ips55"

_SHIFT = re.compile(r"(\d{4})?(-)?(\d{4})?:([+-]?\d{1,2}(?:\.\d+)?)")
_SPEED = kinds.number(0, 5)


def age_shifts(text: str) -> tuple[AgeShift, ...]:
    """From "-1925:+3 1926-1938:+2 1939:+1 1940-:0". Raises ValueError."""
    shifts = []
    for word in text.split():
        match = _SHIFT.fullmatch(word)
        if not match or not (match[2] or (match[1] and not match[3])):
            raise ValueError(f"{word!r} is not years of birth, a colon and a shift.")
        first = float(match[1] or -math.inf)
        last = float(match[3] or math.inf) if match[2] else first
        if last < first:
            raise ValueError(f"In {word!r} the earlier year must come first.")
        shifts.append(AgeShift(first, last, float(match[4])))
    return tuple(shifts)


def _shifts_text(value: object) -> str:
    text = re.sub(r"[\u2013\u2212]", "-", str(value).casefold().replace(",", " "))
    text = " ".join(re.sub(r"\s*:\s*", ":", text).split())
    if text != IPS55 and not age_shifts(text):
        raise ValueError
    return text


def _reversion(value: object) -> float | str:
    return "estimate" if str(value).strip().casefold() == "estimate" else _SPEED.parse(value)


AGE_SHIFTS = Setting(
    "age_shifts",
    Kind("ips55, or years of birth and shifts such as -1925:+3 1926-1960:0 1961-:-1", _shifts_text),
    None,
    "The years added to each generation's age in a table of one column. ips55 is that table's shifts for "
    "males, and is the default for a table of that name.",
)
MARKET_YEARS = Setting(
    "market_years",
    kinds.span("1960-2001"),
    None,
    "The calendar years of the market table that are calibrated to. By default all of a grid, and the "
    "population's years for an age-shifted table.",
)
CALIBRATION = Setting(
    "calibration",
    kinds.choice(calibration.CALIBRATIONS),
    calibration.CALIBRATIONS[0],
    "Which Lee-Carter terms are estimated from the market table. The others stay the population's.",
)
VOLATILITY = Setting(
    "volatility",
    kinds.choice(calibration.VOLATILITIES),
    calibration.VOLATILITIES[0],
    "Whose volatility risk-neutral mortality has: that which the table implies, as in the paper, or the "
    "population's, which makes b zero.",
)
MEAN_REVERSION = Setting(
    "mean_reversion",
    Kind("a yearly speed from 0 to 5, or estimate", _reversion),
    "0",
    "The speed at which the index reverts to a mean. 0 is Brownian motion with drift.",
)
CALIBRATION_SETTINGS = (
    SEX,
    AGE_SHIFTS,
    MARKET_YEARS,
    CALIBRATION,
    VOLATILITY,
    MEAN_REVERSION,
    *TABLE_READING,
)

MEASURE = Setting(
    "measure",
    kinds.choice(model.MEASURES),
    model.MEASURES[0],
    "The measure under which a risk-neutral block is valued: with both changes, neither, or one alone.",
)
PATHS = Setting(
    "draws",
    kinds.whole(40, MOST_SIMULATIONS),
    str(survival.DEFAULT_PATHS),
    "The paths of the index behind a risk-neutral model's survival probabilities, in antithetic pairs.",
)
MATURITY = Setting(
    "maturity", kinds.number(0.01, 150), "10", "The years to which a pure endowment and a term assurance run."
)
VALUING_SETTINGS = (YEAR, CLOSING, MAX_AGE, PATHS, SEED)
