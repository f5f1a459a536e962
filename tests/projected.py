"""Fitted models that the tests of projection share."""

from functools import cache

import pandas as pd

from tests.support import shared
from xlmort.examples.population import simulated_population
from xlmort.inputs.cells import Cells
from xlmort.inputs.population_fit import fit_from
from xlmort.inputs.settings import Settings

CMI = ("cmi_male_pensioners", "ages=51-104; constraints=last")
ENGLAND = ("ew_males", "ages=55-89")
BELGIUM = ("belgium", "sex=male")


@cache
def simulated(settings=""):
    return fit_from(Cells.from_frame(simulated_population(), "Data"), Settings.read(settings))


@cache
def real(name, settings):
    return fit_from(Cells.from_frame(pd.read_csv(shared(f"data/{name}.csv")), name), Settings.read(settings))
