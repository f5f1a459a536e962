"""A population model and the projection settings, as a projection."""

from dataclasses import replace

from xlmort.errors import Doubt, warn
from xlmort.inputs.block import BlockCells
from xlmort.inputs.population_model import read_population_model
from xlmort.inputs.settings import Settings
from xlmort.inputs.settings import projection as declared
from xlmort.inputs.settings.common import CLOSING, MAX_AGE, SEX, YEAR
from xlmort.inputs.settings.lives import VALUATION_DATE
from xlmort.numerics.calendar import decimal_year
from xlmort.population.model import PopulationModel
from xlmort.population.projection import Assumptions, Projection, project
from xlmort.valuation.tables import LifeTable


def read_projection(block: BlockCells, settings: Settings) -> LifeTable:
    """The central projection of a model block, from `year`."""
    model = read_population_model(block)
    _warn_of_other_sex(block, settings)
    return projection_from(model, settings, life_table=settings[declared.LIFE_TABLE]).life_table()


def adopt_sex(block: BlockCells, settings: Settings) -> None:
    """Lives and tables are those of the sex to which the model was fitted, unless the settings differ."""
    if not settings.given(SEX):
        settings.set(SEX.name, block.value(SEX.name), block.cells.sheet)
    _warn_of_other_sex(block, settings)


def _warn_of_other_sex(block: BlockCells, settings: Settings) -> None:
    fitted = block.value(SEX.name)
    if fitted in SEX.kind.choices and (sex := settings.get(SEX)) not in (None, fitted):
        warn(Doubt(f"{block.place(SEX.name)}: the model is of {fitted} lives, but it values {sex} ones."))


def projection_to_value(model: PopulationModel, settings: Settings) -> Projection:
    """With the settings that say how annuities and life expectancies are read from the rates."""
    life_table, expectancy = settings[declared.LIFE_TABLE], settings[declared.EXPECTANCY]
    return projection_from(model, settings, life_table=life_table, expectancy=expectancy)


def projection_from(model: PopulationModel, settings: Settings, **choices: str) -> Projection:
    """`choices` are further `Assumptions`."""
    assumptions = replace(
        series_assumptions(model, settings),
        year=settings.get_or(YEAR, _usual_year(model, settings)),
        jump_off=settings[declared.JUMP_OFF],
        closing=settings[CLOSING],
    )
    if assumptions.closing == "none":
        return project(model, assumptions, **choices)
    closing_age, max_age = settings.get(declared.CLOSING_AGE), settings[MAX_AGE]
    projection = project(model, assumptions, closing_age=closing_age, max_age=max_age, **choices)
    settings.get_or(declared.CLOSING_AGE, projection.span.closing)
    return projection


def _usual_year(model: PopulationModel, settings: Settings) -> int:
    """That of the 1 January nearest any valuation date, or else the year after the data."""
    if settings.given(VALUATION_DATE):
        return round(float(decimal_year(settings[VALUATION_DATE])))
    return int(model.years[-1]) + 1


def series_assumptions(model: PopulationModel, settings: Settings) -> Assumptions:
    """Those that decide the time series, and nothing else."""
    ar, ma = settings.get(declared.AR) or (), settings.get(declared.MA) or ()
    assumptions = Assumptions(
        order=settings.get_or(declared.ORDER, (len(ar), 1, len(ma))),
        estimator=settings[declared.ARIMA_FIT],
        ar=ar,
        ma=ma,
        drift=settings.get(declared.DRIFT),
        variance=settings.get(declared.VARIANCE),
        drift_error=settings[declared.DRIFT_ERROR],
        closing="none",
    )
    if model.parameters.gamma is None:
        return assumptions
    return replace(assumptions, cohort_order=settings[declared.COHORT_ORDER])
