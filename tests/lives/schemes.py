"""Members that the tests share."""

import pandas as pd

from tests.support import shared
from xlmort.examples.scheme import simulated_lives
from xlmort.lives import Records, Scope, prepare
from xlmort.numerics.calendar import decimal_year


def oldmort():
    names = {
        "id": "life",
        "enter": "entry_age",
        "exit": "exit_age",
        "event": "dead",
        "birthdate": "birth_year",
    }
    return pd.read_csv(shared("data/oldmort.csv")).rename(columns=names)


def dated(frame):
    """Records from dates, by the convention of `Records`."""
    births, dead = decimal_year(frame["date_of_birth"].to_numpy()), frame["dead"].to_numpy(bool)
    ages = {
        "birth_year": births,
        "entry_age": decimal_year(frame["start_date"].to_numpy()) - births,
        "exit_age": decimal_year(frame["end_date"].to_numpy(), 1 - dead / 2) - births,
    }
    return Records(
        frame.drop(columns=["date_of_birth", "start_date", "end_date"]).assign(**ages, dead=dead),
        by_date=True,
    )


def simulated_members(count, seed=0):
    return prepare(dated(simulated_lives(count, seed)), Scope(years=(2007, 2012)))
