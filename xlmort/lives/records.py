"""Member records as they were read, before duplicates are merged."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True, eq=False)
class Records:
    """One row a record, labelled by its row number in the source.

    `frame` always has `entry_age`, `exit_age` and `dead` (bool), and where the source has them: `id`,
    `sex` ("male" or "female"), `birth_year` (decimal), `pension`, `postcode`, `ni_number`, the benefit
    columns, and any factors (floats if all are numbers, else lower-case text). A blank identifier is "".

    With dates, a time is the year plus the fraction of it gone, and an age is that less `birth_year`.
    A record starts as its start date begins. It ends as its end date ends, or at noon for a death.
    `exit_age` is NaN for a survivor with no end date.
    """

    frame: pd.DataFrame
    rejected: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["row", "reason", "detail"]))
    """`reason` is a short phrase shared by like rows. `detail` is a sentence that names the cell."""
    by_date: bool = False


def without_births(rejected: pd.DataFrame) -> pd.Series:
    """The rejected rows' details, with only the cell and the reason where one might quote a date of birth."""
    details = rejected["detail"]
    brief = details.str.extract(r"^(.*?![A-Z]+\d+)", expand=False) + ": " + rejected["reason"] + "."
    return details.mask(details.str.contains("birth") & brief.notna(), brief)
