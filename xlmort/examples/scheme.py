"""A simulated pension scheme, shaped like the one in Richards (2016). No real person is in it."""

import numpy as np
import pandas as pd

from xlmort.lives.factors import design_matrix
from xlmort.lives.laws import LAWS
from xlmort.lives.model import LifeModel
from xlmort.lives.simulation import time_of_death
from xlmort.numerics.arrays import Floats
from xlmort.numerics.calendar import decimal_year
from xlmort.numerics.replicates import random_stream

TABLE_6 = {
    "intercept": -14.7313,
    "age": 0.148372,
    "sex=male": 0.479342,
    "size=2": -0.180133,
    "size=3": -0.313053,
    "time": -0.0463558,
    "makeham": -5.41968,
}
TABLE_11 = (50, 537.62, 954.22, 1397.90, 1962.39, 2686.70, 3616.08, 4958.15, 7025.51, 11564.99, 75628.38)
"""The deciles of pensions. The paper's start at 0."""
TRUE_MODEL = LifeModel.from_parameters(
    "makeham-perks", TABLE_6, baselines={"sex": "female", "size": "1"}, time=2013.0
)
SETTINGS = {"law": "makeham-perks", "factors": "sex + size + time", "ages": "50-110", "years": "2007-2012"}
REVALUATION = 0.025

_START, _EXTRACT = np.datetime64("2007-01-01"), np.datetime64("2013-02-15")
_DUPLICATES, _MOVED = 934 / 17_068, 43 / 934
_YEAR = 365.2425


def simulated_lives(count: int, seed: int = 0) -> pd.DataFrame:
    """One row a life, with its true `size` band and its pension as at the extract."""
    rng = random_stream(seed, "scheme")
    male, rank = rng.random(count) < 0.38, rng.random(count)
    joins_later = rng.random(count) < 0.30
    days_in = np.where(joins_later, rng.integers(0, 2192, count, dtype=np.int64), 0)
    observed_from = _START + days_in
    ages = np.where(joins_later, 50 + 22 * rng.beta(4, 3.5, count), 50 + 54 * rng.beta(2.3, 4.0, count))
    births = observed_from - (ages * _YEAR).astype(np.int64)
    retired = np.minimum(55 + 10 * rng.random(count), ages)
    starts = np.where(
        joins_later, observed_from, np.minimum(births + (retired * _YEAR).astype(np.int64), _START)
    )
    lives = pd.DataFrame(
        {
            "sex": np.where(male, "male", "female"),
            "size": np.select([rank < 0.7, rank < 0.9], ["1", "2"], "3"),
            "pension": _pensions(rank),
            "date_of_birth": births,
            "start_date": starts,
        }
    )
    lived = _years_lived(lives, decimal_year(observed_from), rng)
    dead = np.isfinite(lived)
    deaths = observed_from + (np.where(dead, lived, 0) * _YEAR).astype(np.int64)
    return lives.assign(end_date=np.where(dead, np.minimum(deaths, _EXTRACT), _EXTRACT), dead=dead)


def simulated_scheme(records: int = 17_068, seed: int = 0, *, faults: bool = True) -> pd.DataFrame:
    """Members by date, as an administrator would send them.

    About one record in eighteen is a life's second pension, and a death's pension is as it was at death.
    With `faults`, three rows are bad and one life is both dead and alive.
    """
    rng, repeats = random_stream(seed, "records"), round(records * _DUPLICATES)
    lives = simulated_lives(records - repeats, seed).drop(columns="size")
    since_death = lives["dead"] * (
        decimal_year(_EXTRACT, 1.0) - decimal_year(lives["end_date"].to_numpy(), 0.5)
    )
    numbers = pd.Series(np.arange(len(lives))).astype(str).str.zfill(7)
    lives = lives.assign(
        pension=lives["pension"] / (1 + REVALUATION) ** since_death,
        dead=np.where(lives["dead"], "Y", "N"),
        postcode="SIM " + numbers,
        ni_number="ZZ" + numbers,
    )
    seconds = lives[:repeats].assign(pension=lives["pension"][:repeats] * rng.uniform(0.1, 0.5, repeats))
    lives.loc[seconds.index, "pension"] -= seconds["pension"]
    seconds.loc[seconds.index < repeats * _MOVED, "postcode"] += "A"
    scheme = pd.concat([lives, seconds], ignore_index=True)
    if faults:
        _spoil(scheme, repeats)
    scheme = scheme.iloc[rng.permutation(records)].reset_index(drop=True)
    scheme = scheme.assign(id=np.arange(records) + 1, pension=scheme["pension"].round(2))
    dates = ["date_of_birth", "start_date", "end_date"]
    scheme[dates] = scheme[dates].apply(lambda column: column.dt.date)
    return scheme[["id", dates[0], "sex", *dates[1:], "dead", "pension", "postcode", "ni_number"]]


def _pensions(rank: Floats) -> Floats:
    """Log-linear between the deciles, with a Pareto tail that gives the top decile its 40% of the total."""
    top = np.maximum(10 * rank - 9, 0)
    index, highest = 2.3, TABLE_11[-1] / TABLE_11[-2]
    tail = TABLE_11[-2] * (1 - top * (1 - highest**-index)) ** (-1 / index)
    return np.where(rank < 0.9, np.exp(np.interp(10 * rank, np.arange(11), np.log(TABLE_11))), tail)


def _years_lived(lives: pd.DataFrame, start: Floats, rng: np.random.Generator) -> Floats:
    """From the start of observation to death; infinite for a survivor to the extract date."""
    law, own = LAWS["makeham-perks"], np.array([TABLE_6["makeham"]])
    ages = start - decimal_year(lives["date_of_birth"].to_numpy())
    columns = {"age": ages, "time": start, "sex": lives["sex"], "size": lives["size"]}
    eta = TRUE_MODEL.estimate[:-1] @ design_matrix(TRUE_MODEL.terms, columns, len(lives))
    slope, horizon = np.array(TABLE_6["age"] + TABLE_6["time"]), decimal_year(_EXTRACT, 1.0) - start
    hazards = rng.standard_exponential(len(lives))
    dead = hazards < law.integrated_hazard(eta, slope, horizon, own)
    lived = np.full(len(lives), np.inf)
    lived[dead] = time_of_death(law, eta[dead], slope, own, hazards[dead], horizon[dead])
    return lived


def _spoil(scheme: pd.DataFrame, repeats: int) -> None:
    scheme.loc[repeats, "end_date"] = scheme.loc[repeats, "start_date"] - pd.Timedelta(days=400)
    scheme.loc[repeats + 1, "sex"] = "unknown"
    scheme.loc[repeats + 2, "pension"] *= -1
    dead_twice = scheme.index[:repeats][scheme["dead"][:repeats] == "Y"]
    scheme.loc[dead_twice[-1:], ["dead", "end_date"]] = "N", _EXTRACT
