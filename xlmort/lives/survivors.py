"""The members who are alive at the valuation date, as lives to value."""

import numpy as np
import pandas as pd

from xlmort.errors import InputError, warn
from xlmort.lives.deduplication import DAY
from xlmort.lives.preparation import Members
from xlmort.lives.window import INSTANT
from xlmort.numerics.calendar import calendar_date
from xlmort.numerics.collapse import first_rows, group_numbers
from xlmort.valuation.portfolio import BENEFIT_COLUMNS


def survivors(members: Members, time: float | None = None) -> pd.DataFrame:
    """One row a life, with its `age` and the sum of its pensions in force, whatever ages were modelled.

    A life whose records have different benefit terms keeps a row for each. `life_pension` is the life's
    total. Members without dates are valued at their exit ages.
    """
    records = _dated(members, time or members.end_time or 0.0) if members.by_date else _undated(members)
    if records.empty:
        raise InputError("No member is alive at the valuation date, so there is nothing to value.")
    if "pension" in records:
        records = records.sort_values("pension", ascending=False, kind="stable")
        records = records.assign(life_pension=records.groupby("life")["pension"].transform("sum"))
    terms = [pd.factorize(records[name])[0] for name in ("life", *BENEFIT_COLUMNS) if name in records]
    groups = group_numbers(terms, len(records))
    lives = records.iloc[first_rows(groups)].drop(columns=["entry_age", "exit_age", "dead"])
    if "pension" in records:
        lives = lives.assign(pension=np.bincount(groups, records["pension"]))
    return lives.sort_index()


def _dated(members: Members, time: float) -> pd.DataFrame:
    """Those in force when the data was taken are assumed to be so still at any later date."""
    records, extract_time = members.records, members.extract_time or time
    ages, dead = time - records["birth_year"], records["dead"]
    ends = records["birth_year"] + records["exit_age"]
    in_force = (ends > time + INSTANT) | (~dead & (ends > extract_time - 0.75 * DAY))
    in_force &= records["entry_age"] <= ages + INSTANT
    if time > extract_time + 31 * DAY:
        warn(
            f"The valuation date {calendar_date(time)} is after the data was taken, on "
            f"{calendar_date(extract_time - DAY / 4)}. Everybody alive then is assumed to be alive still."
        )
    accounted = records["life"][in_force | dead | (ends > time)]
    left = records["life"][~records["life"].isin(accounted)].nunique()
    if left > 0.05 * records["life"][in_force].nunique():
        warn(
            f"{left:,} members left alive before {calendar_date(min(time, extract_time))} and are "
            "not valued. "
            "If their pensions are still in payment, give a separate portfolio or set extract_date."
        )
    return records.assign(age=ages)[in_force]


def _undated(members: Members) -> pd.DataFrame:
    records = members.records
    if members.end_time is not None:
        end = members.end_time - records["birth_year"]
        dead = records["dead"] & (records["exit_age"] <= end + INSTANT)
        records = records.assign(exit_age=np.minimum(records["exit_age"], end), dead=dead)
        records = records[records["entry_age"] <= end + INSTANT]
    by_life = records.groupby("life")
    last = records["exit_age"] >= by_life["exit_age"].transform("max") - INSTANT
    return records.assign(age=records["exit_age"])[last & ~by_life["dead"].transform("any")]
