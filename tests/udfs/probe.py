"""Worksheet functions that show what reached them, for testing the add-in apart from any mathematics."""

import numpy as np
import pandas as pd

from xlmort import InputError
from xlmort.errors import warn
from xlmort.inputs.cells import ErrorCell
from xlmort.inputs.settings.common import SEED, SEX
from xlmort.reports.block import Block
from xlmort_udfs import dispatch
from xlmort_udfs.cache import ResultCache
from xlmort_udfs.declaration import AT_AGES, SETTINGS, Argument, WorksheetFunction
from xlmort_udfs.functions import all_functions

seen = []
"""The range of each call that was not answered from the cache."""


def _echo(settings, scale):
    seen.append(scale)
    for (row, column), value in np.ndenumerate(scale.values):
        if isinstance(value, ErrorCell):
            raise InputError(f"{scale.address(row, column)} holds {value.text}.")
        if str(value).startswith("warn:"):
            warn(f"{scale.address(row, column)} {value}")
    if scale.values[0, 0] == "crash":
        raise KeyError("oops")
    frame = pd.DataFrame(scale.values, columns=[f"c{i}" for i in range(scale.values.shape[1])])
    return Block({"seed": settings[SEED], "sex": settings.get(SEX)}, frame)


def _double(settings, at_ages):
    seen.append(at_ages)
    return 2 * at_ages.values.astype(float)


ECHO = WorksheetFunction(
    "MORT_ECHO",
    'Gives back its "range", from £ to μ.',
    (Argument("scale", "Any range."), Argument("sex", "A sex.", "setting", True), SETTINGS),
    "The range.",
    (SEED, SEX),
    (1.0,),
    _echo,
)
DOUBLE = WorksheetFunction("MORT_DOUBLE", "Doubles.", (AT_AGES,), "Bare numbers.", (), (1.0,), _double)


def install(monkeypatch):
    seen.clear()
    monkeypatch.setattr(dispatch, "RESULTS", ResultCache(2**20))
    for function in (ECHO, DOUBLE):
        monkeypatch.setitem(all_functions(), function.name, function)
    return seen
