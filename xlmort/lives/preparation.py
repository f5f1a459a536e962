"""From member records to the spells that are modelled, with every record accounted for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlmort.errors import InputError, warn
from xlmort.lives.deduplication import DAY, Matches, conflicts, match_records, merge_records
from xlmort.lives.records import Records, without_births
from xlmort.lives.window import INSTANT, clip_spells
from xlmort.numerics.arrays import Floats
from xlmort.numerics.calendar import calendar_date

_IDENTIFIERS = ["id", "postcode", "ni_number"]


@dataclass(frozen=True)
class Scope:
    """What to model. Ranges include both ends, and ages are last birthday."""

    ages: tuple[int, int] | None = None
    years: tuple[int, int] | None = None
    sex: str | None = None
    extract_time: float | None = None
    """When the data was taken: survivors with no end date are observed until then."""
    revaluation: float = 0.0
    """The yearly increase that brings ceased pensions up to the end of the study (11.6)."""
    deduplicate: bool = True


@dataclass(frozen=True, eq=False)
class Members:
    """Members ready for modelling. Frames are labelled by the rows of the source."""

    spells: pd.DataFrame
    """Within the scope and not overlapping. Each carries its `life` and that life's revalued `pension`."""
    records: pd.DataFrame
    """The accepted records, each with its `life`, uncut and with its own pension."""
    rejected: pd.DataFrame
    reconciliation: pd.DataFrame
    """`step` and `rows`: the rows read, each deduction as a negative number, and the lives modelled."""
    by_date: bool
    extract_time: float | None
    end_time: float | None
    """The end of the study, and the usual valuation date. None without calendar time."""

    @property
    def lives(self) -> int:
        return _count(self.spells)

    @property
    def deaths(self) -> int:
        return int(self.spells["dead"].sum())

    @property
    def exposure(self) -> float:
        return float((self.spells["exit_age"] - self.spells["entry_age"]).sum())


def prepare(records: Records, scope: Scope | None = None, keep: Sequence[str] = ()) -> Members:
    """Deduplicate, revalue and cut to the scope. Identifiers are dropped, unless they are in `keep`."""
    scope = scope or Scope()
    _require_columns(records.frame, scope)
    frame, extract_time = _closed(records, scope)
    end_time = extract_time if scope.years is None else min(scope.years[1] + 1.0, extract_time or np.inf)
    matches = match_records(frame, deduplicate=scope.deduplicate)
    _warn_if_unmatched(frame, matches)
    frame = frame.drop(columns=[name for name in _IDENTIFIERS if name in frame and name not in keep])
    frame, rejected = _without_conflicts(frame.assign(life=matches.lives), records.rejected)
    accepted = np.isin(matches.lives, frame["life"])
    steps = [("Rows read", len(records.frame) + len(records.rejected))]
    steps += [(f"Rejected: {reason}", -count) for reason, count in rejected["reason"].value_counts().items()]
    steps += [
        (f"Merged: same {key}", -int((merged & accepted).sum())) for key, merged in matches.merged.items()
    ]
    if len(rejected):
        first = without_births(rejected[:1]).iloc[0]
        warn(f"{len(rejected):,} of {steps[0][1]:,} rows were rejected. The first: {first}")
    spells, cuts = _within(_revalued(merge_records(frame), scope.revaluation, end_time), scope)
    if spells.empty:
        raise InputError(
            "No life has any time lived in the data that is modelled. Check ages, years and sex."
        )
    reconciliation = pd.DataFrame(
        [*steps, *cuts, ("Lives modelled", _count(spells))], columns=["step", "rows"]
    )
    frame = frame[frame["sex"] == scope.sex] if scope.sex else frame
    return Members(spells, frame, rejected, reconciliation, records.by_date, extract_time, end_time)


def _count(spells: pd.DataFrame) -> int:
    return int(spells["life"].nunique())


def _require_columns(frame: pd.DataFrame, scope: Scope) -> None:
    if frame.empty:
        raise InputError("There are no members: every row is blank or was rejected.")
    for name, wanted in {"years": scope.years, "revaluation": scope.revaluation}.items():
        if wanted and "birth_year" not in frame:
            raise InputError(f"The setting {name} needs members with dates, or with a birth_year. Remove it.")
    if scope.sex and "sex" not in frame:
        raise InputError("The setting sex needs members with a sex column. Remove it.")


def _closed(records: Records, scope: Scope) -> tuple[pd.DataFrame, float | None]:
    """The records with an end for every spell, and the time at which the data was taken."""
    frame = records.frame
    instant = frame["dead"] & (frame["exit_age"] <= frame["entry_age"])
    if instant.any():
        warn(f"{instant.sum():,} lives died at the age of entry. Each is given half a day of exposure.")
        frame = frame.assign(exit_age=frame["exit_age"] + instant * DAY / 2)
    if "birth_year" not in frame:
        return frame, None
    births = frame["birth_year"]
    ends = (births + frame["exit_age"]).to_numpy()
    if not records.by_date:
        return frame, float(ends.max())
    extract_time = scope.extract_time or _extract_time(frame, ends, scope)
    open_ends = np.maximum(extract_time - births, frame["entry_age"])
    frame = frame.assign(exit_age=frame["exit_age"].fillna(open_ends))
    later = ends > extract_time + INSTANT
    if later.any():
        if scope.years is None or scope.years[1] + 1 > extract_time:
            warn(
                f"{later.sum():,} records end after {calendar_date(extract_time - DAY / 2)}, "
                "when the data was "
                f"taken (the first is row {frame.index[later][0]}). They count as alive on that date, and "
                "nothing later is used. The setting extract_date changes it."
            )
        frame = frame.assign(exit_age=frame["exit_age"].mask(later, open_ends), dead=frame["dead"] & ~later)
    return frame, extract_time


def _extract_time(frame: pd.DataFrame, ends: Floats, scope: Scope) -> float:
    """The end that most survivors share; or else the latest date in the data, or the end of `years`."""
    alive = ends[~frame["dead"].to_numpy()]
    times, counts = np.unique(alive[~np.isnan(alive)].round(7), return_counts=True)
    if len(counts) and counts.max() > len(alive) / 2:
        shared = ends[np.abs(ends - times[counts.argmax()]) < 1e-6]
        if (ends > shared[0] + INSTANT).mean() < 0.05:
            return float(shared[0].round(10))
    latest = float(np.nanmax(np.append(ends, frame["birth_year"] + frame["entry_age"])).round(10))
    if np.isnan(alive).any():
        latest = max(latest, scope.years[1] + 1.0) if scope.years else latest
        warn(
            f"{np.isnan(alive).sum():,} survivors have no end date, and are taken as observed to "
            f"{calendar_date(latest - DAY / 4)}. Set extract_date if the data was taken on another day."
        )
    return latest


def _warn_if_unmatched(frame: pd.DataFrame, matches: Matches) -> None:
    if not matches.merged and (repeats := int(frame.duplicated().sum())):
        warn(
            f"{repeats:,} rows repeat another exactly, and there is no id, postcode or NI number to tell "
            "whether they are the same lives. They count as different lives. If they are duplicates, the "
            "standard errors and the capital are too low."
        )


def _without_conflicts(frame: pd.DataFrame, rejected: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    parts, bad = [rejected] * bool(len(rejected)), np.zeros(len(frame), dtype=bool)
    for reason, rows in conflicts(frame, frame["life"].to_numpy()).items():
        if rows.any():
            bad |= rows
            numbers = pd.Series(frame.index[rows]).astype(str)
            together = numbers.groupby(frame["life"].to_numpy()[rows]).transform(
                lambda life: ", ".join(life[:9])
            )
            detail = (
                "Rows " + together + f" match as one life, but have {reason.removeprefix('one id with ')}."
            )
            parts.append(pd.DataFrame({"row": frame.index[rows], "reason": reason, "detail": detail}))
    if bad.mean() > 0.05 and bad.sum() > 20:
        raise InputError(
            f"{bad.sum():,} of {len(frame):,} records contradict another record of the same life. "
            f"{parts[-1]['detail'].iloc[0]} Check that the id, "
            "postcode and NI number identify lives, and not "
            "contracts or placeholders."
        )
    return frame[~bad], pd.concat(parts).sort_values("row", ignore_index=True) if parts else rejected


def _revalued(spells: pd.DataFrame, rate: float, end_time: float | None) -> pd.DataFrame:
    if not rate or end_time is None or "pension" not in spells:
        return spells
    ceased = (spells["birth_year"] + spells["exit_age"]).groupby(spells["life"].to_numpy()).transform("max")
    return spells.assign(pension=spells["pension"] * (1 + rate) ** np.maximum(end_time - ceased, 0).round(9))


def _within(spells: pd.DataFrame, scope: Scope) -> tuple[pd.DataFrame, list[tuple[str, int]]]:
    """The spells in scope, and how many lives each cut removed."""
    cuts: list[tuple[str, int]] = []

    def cut(reason: str, kept: pd.DataFrame) -> pd.DataFrame:
        cuts.append((reason, _count(kept) - _count(spells)))
        return kept

    if scope.sex:
        spells = cut(f"Not {scope.sex}", spells[spells["sex"] == scope.sex])
    spells = cut("No time lived", clip_spells(spells, 0, np.inf))
    if scope.years:
        (first, last), births = scope.years, spells["birth_year"]
        spells = cut(
            f"Outside the years {first}-{last}", clip_spells(spells, first - births, last + 1 - births)
        )
    if scope.ages:
        first, last = scope.ages
        spells = cut(f"Outside the ages {first}-{last}", clip_spells(spells, first, last + 1))
    return spells, cuts
