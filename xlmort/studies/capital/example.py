"""The capital study's examples. All their data is simulated, and their table is made up."""

from collections.abc import Mapping

from xlmort.examples import scheme
from xlmort.examples.population import simulated_population
from xlmort.examples.table import TABLE_NAME, made_up_table
from xlmort.inputs.cells import Cells
from xlmort.studies.study import Inputs


def misestimation_example() -> tuple[Inputs, Mapping[str, object]]:
    """The study of Richards (2016), on a scheme simulated from its Tables 6 and 11."""
    inputs = {
        "members": Cells.from_frame(scheme.simulated_scheme(), "Members"),
        "table": Cells.from_frame(made_up_table(), "Table"),
    }
    return inputs, {
        **scheme.SETTINGS,
        "revaluation": scheme.REVALUATION,
        "interest": 0.01,
        "table_name": TABLE_NAME,
    }


def whole_example() -> tuple[Inputs, Mapping[str, object]]:
    """The same with spouses' pensions and a population, for every component of longevity capital."""
    inputs, settings = misestimation_example()
    population = Cells.from_frame(simulated_population().query("year <= 2012"), "Population")
    return {**inputs, "population": population}, {
        **settings,
        "spouse_fraction": 0.5,
        "proportion_married": 0.7,
    }
