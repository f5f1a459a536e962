"""When the data was taken. Nothing after that is observed, for survivors or for deaths."""

import numpy as np
import pandas as pd

from xlmort.errors import Doubt, warn
from xlmort.lives.deduplication import DAY
from xlmort.lives.records import Records
from xlmort.lives.window import INSTANT
from xlmort.numerics.arrays import Floats
from xlmort.numerics.calendar import calendar_date

_STRAYS = 0.02
"""The share of survivors whose end dates may be later than the extract's, by mistake."""


def closed_records(
    records: Records, extract_time: float | None, years: tuple[int, int] | None
) -> tuple[pd.DataFrame, float | None]:
    """The records with an end for every spell, and the time of the extract: as given, or else inferred."""
    frame = records.frame
    instant = frame["dead"] & (frame["exit_age"] <= frame["entry_age"])
    if instant.any():
        warn(f"{instant.sum():,} lives died at the age of entry. Each is given half a day of exposure.")
        frame = frame.assign(exit_age=frame["exit_age"] + instant * DAY / 2)
    if "birth_year" not in frame:
        return frame, None
    ends = (frame["birth_year"] + frame["exit_age"]).to_numpy()
    if not records.by_date:
        return frame, float(ends.max())
    study_end = years[1] + 1.0 if years else None
    time = extract_time or _inferred(frame, ends, study_end)
    later = ends > time + INSTANT
    if later.any() and not (study_end and study_end <= time):
        warn(
            f"{later.sum():,} records end after {last_day(time)}, when the data was taken (the first is row "
            f"{frame.index[later][0]}). They count as alive on that date, and nothing later is used. "
            "The setting extract_date changes it."
        )
    cut = np.maximum(time - frame["birth_year"], frame["entry_age"])
    leave = frame["exit_age"].mask(later | np.isnan(ends), cut)
    return frame.assign(exit_age=leave, dead=frame["dead"] & ~later), time


def last_day(time: float) -> str:
    """The date of the last moment before `time`."""
    return calendar_date(time - DAY / 4).isoformat()


def _inferred(frame: pd.DataFrame, ends: Floats, study_end: float | None) -> float:
    """The last of the survivors' end dates, but for a few strays. Deaths may be reported later than that.

    Where survivors have no end date, it is the latest date in the data or the end of the study.
    """
    alive = ends[~frame["dead"].to_numpy()].round(10)
    if len(alive) and np.isnan(alive).mean() <= _STRAYS:
        ordered = np.sort(alive[~np.isnan(alive)])
        usual = ordered[int((1 - _STRAYS) * len(ordered))]
        return float(ordered[ordered <= usual + 31 * DAY][-1] if _is_staggered(ordered, usual) else usual)
    latest = float(np.nanmax(np.append(ends, frame["birth_year"] + frame["entry_age"])).round(10))
    if len(alive):
        latest = max(latest, study_end or latest)
        guess = (
            f"{np.isnan(alive).sum():,} survivors have no end date, and are taken as observed to "
            f"{last_day(latest)}. Set extract_date to the day on which the data was taken."
        )
        warn(guess if study_end else Doubt(guess))
    return latest


def _is_staggered(ends: Floats, usual: float) -> bool:
    return bool((np.abs(ends - usual) < DAY / 4).mean() < 0.5)
