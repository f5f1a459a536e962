"""Capital from the listed valuations, in plain formulas."""

import numpy as np
import pandas as pd
from scipy.special import betainc

from xlmort.errors import warn
from xlmort.numerics.arrays import Floats
from xlmort.reports.report import Fact, Format, Formula, Sheet, Table
from xlmort.studies.workings import Working, formulas

_MOST_LISTED = 20_000


def capital_working(values: Floats, level: float, capital: float, title: str, style: Format) -> list[Working]:
    """The Harrell-Davis quantile weights the ordered values by the steps of a beta distribution.

    There is no working, and a warning says so, if the valuations are too many to list.
    """
    values, count = np.sort(values), len(values)
    if count > _MOST_LISTED:
        warn(f"The Workings do not recompute capital, since they list at most {_MOST_LISTED:,} valuations.")
        return []
    ranks = np.arange(count + 1)
    weights = np.diff(betainc((count + 1) * level, (count + 1) * (1 - level), ranks / count))
    shape = "({w_count}+1)*{w_level},({w_count}+1)*(1-{w_level})"
    text = (
        f"BETADIST({{w_list.Rank@}}/{{w_count}},{shape})-BETADIST(({{w_list.Rank@}}-1)/{{w_count}},{shape})"
    )
    frame = pd.DataFrame({"Rank": ranks[1:], "Value": values, "Weight": formulas(text, weights)})
    mean, point = float(values.mean()), float(weights @ values)
    facts = [
        Fact("Level", level, Format.PERCENT, "w_level", editable=True),
        Fact(
            "Valuations",
            Formula("COUNT({w_list.Value})", count),
            Format.COUNT,
            "w_count",
            "They have a sheet of their own.",
        ),
        Fact("Their mean", Formula("AVERAGE({w_list.Value})", mean), style, "w_mean"),
        Fact(
            "Their Harrell-Davis quantile",
            Formula("SUMPRODUCT({w_list.Weight},{w_list.Value})", point),
            style,
            "w_point",
        ),
    ]
    listed = Table("", frame, {"Rank": Format.COUNT, "Value": style}, Format.SIX_PLACES, key="w_list")
    formula = Formula("{w_point}/{w_mean}-1", point / mean - 1)
    sheet = Sheet("Valuations", title, [listed])
    return [Working("Capital, from the valuations", formula, capital, Format.PERCENT, facts, sheets=[sheet])]
