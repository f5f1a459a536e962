"""What is valued on a projection, and the settings of its bootstrap."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from xlmort.errors import InputError, warn
from xlmort.inputs.cells import Cells
from xlmort.inputs.experience import read_experience
from xlmort.inputs.members import is_members
from xlmort.inputs.numbers import read_numbers
from xlmort.inputs.population_fit import fit_experience, refitter_from
from xlmort.inputs.settings import Settings
from xlmort.inputs.settings.common import AGES, REPLICATES, SEED, SEX
from xlmort.inputs.settings.lives import VALUATION_DATE
from xlmort.inputs.settings.population_fit import CLIP_COHORTS, MODEL
from xlmort.inputs.settings.projection import BOOTSTRAP_METHOD, DRAWS_PER_REFIT, UNCERTAINTY
from xlmort.inputs.tables import read_table
from xlmort.inputs.valuation import valued_from
from xlmort.numerics.arrays import Floats
from xlmort.numerics.calendar import calendar_date
from xlmort.numerics.replicates import Execution
from xlmort.population.bootstrapping import PAPERS_A2_COUNT, WITHOUT_REFITS, Bootstrap, bootstrap
from xlmort.population.design import cohort_sums
from xlmort.population.experience import Experience
from xlmort.population.fitting import PopulationFit
from xlmort.population.projection import Projection
from xlmort.population.specification import OLD_AGE, specification
from xlmort.population.valuers import members_only
from xlmort.valuation.basis import Basis
from xlmort.valuation.portfolio import Portfolio
from xlmort.valuation.tables import StandardTable

_MOST_AGES = 250
_FEWEST_AT_AN_AGE, _FEWEST_IN_A_COHORT = 30, 20


def fit_to_resample(
    cells: Cells, settings: Settings, exposures: Cells | None = None
) -> tuple[PopulationFit, int]:
    """The fit, and the number of cohorts clipped at each corner.

    Unless settings say otherwise, it leaves out the edges of the data where deaths are so few that
    resampled ones would often have no finite fit, and the young ages of a model of old age.
    """
    data, clip = read_experience(cells, settings, exposures), settings[CLIP_COHORTS]
    if data.rates_only:
        return fit_experience(data, settings), clip
    model = specification(settings[MODEL])
    if not settings.given(AGES):
        data = _without_thin_ages(data if model.has_alpha else _old_ages(data, settings), settings)
    if not settings.given(CLIP_COHORTS) and model.has_cohort:
        clip = _thin_cohorts(data)
    return fit_experience(data.clipped(clip), settings), settings.get_or(CLIP_COHORTS, clip)


def _old_ages(data: Experience, settings: Settings) -> Experience:
    if not data.ages[0] < OLD_AGE < data.ages[-1] - 20:
        return data
    warn(
        f"{settings[MODEL]} is a model of old age, so it is fitted from age {OLD_AGE}: see the setting ages."
    )
    return data.within(ages=settings.get_or(AGES, (OLD_AGE, int(data.ages[-1]))))


def _without_thin_ages(data: Experience, settings: Settings) -> Experience:
    enough = data.ages[(data.deaths * data.used).sum(axis=1) >= _FEWEST_AT_AN_AGE]
    if len(enough) < len(data.ages) / 2 or np.ptp(enough) == np.ptp(data.ages):
        return data
    first, last = settings.get_or(AGES, (int(enough[0]), int(enough[-1])))
    warn(
        f"Ages {first}-{last} are fitted. Those outside have under {_FEWEST_AT_AN_AGE} deaths each, too few "
        "to resample well. The setting ages chooses others."
    )
    return data.within(ages=(first, last))


def _thin_cohorts(data: Experience) -> int:
    """Cohorts that have no weight already, as where the last years are ignored, need no clipping."""
    enough = cohort_sums(data.deaths * data.used) >= _FEWEST_IN_A_COHORT
    thin = ~enough & (cohort_sums(data.used.astype(float)) > 0)
    corners = ((int(enough[::way].argmax()), thin[::way]) for way in (1, -1))
    if count := max(size if among[:size].any() else 0 for size, among in corners):
        warn(
            f"The {count} oldest and {count} youngest cohorts have no weight, because some have under "
            f"{_FEWEST_IN_A_COHORT} deaths. The setting clip_cohorts chooses another number."
        )
    return count


def read_ages(cells: Cells, projection: Projection) -> Floats:
    """The numbers in a range, row by row. Blanks are passed over."""
    ages, end = read_numbers(cells, "age"), projection.span.end
    for row, column in np.argwhere((ages < 0) | (ages >= end))[:1]:
        raise InputError(
            f"{cells.address(row, column)} holds {ages[row, column]:g}, but an age to value must be from 0 "
            f"to below {end}, where the rates end."
        )
    found: Floats = ages[~np.isnan(ages)]
    if len(found) > _MOST_AGES:
        raise InputError(f"{cells.address(0, 0)}: give at most {_MOST_AGES} ages. Value more as a portfolio.")
    return found


def population_portfolio(cells: Cells, settings: Settings, projection: Projection) -> Portfolio:
    """The lives of the population's sex, if the setting `sex` says which that is."""
    portfolio = members_only(_lives(cells, settings, projection))
    if "sex" not in portfolio.frame:
        return portfolio
    sexes, sex = portfolio.frame["sex"], settings.get(SEX)
    if sex is None and sexes.nunique() > 1:
        warn("Both sexes in the portfolio are valued on the one population. Set sex to value only its own.")
    if sex is None or (sexes == sex).all():
        return portfolio
    if not (sexes == sex).any():
        raise InputError(f"sex is {sex}, but {cells.sheet} has no {sex} lives to value.")
    warn(f"Only the portfolio's {(sexes == sex).sum():,} {sex} lives are valued, of {len(sexes):,}.")
    return Portfolio(portfolio.frame[sexes == sex])


def _lives(cells: Cells, settings: Settings, projection: Projection) -> Portfolio:
    """Ages are those on 1 January of the first year valued, unless members' data ends at another time."""
    dated = settings.given(VALUATION_DATE) or is_members(cells, settings)
    table = replace(projection.life_table(), first_year=None if dated else projection.year)
    valued = valued_from(cells, settings, table, selects_sex=True)
    if valued.time is not None and abs(valued.time - projection.year) > 0.5:
        warn(
            f"The portfolio's ages are those on {calendar_date(valued.time)}, but it is valued on the rates "
            f"from {projection.year}. Set year to {round(valued.time)}."
        )
    return valued.portfolio


def population_table(
    cells: Cells, settings: Settings, projection: Projection, female: Cells | None = None
) -> StandardTable:
    """The standard table's rates for the population's sex, from the first year valued."""
    table = read_table(cells, settings, female).from_year(projection.year)
    if len(table.tables) == 1:
        if (own := next(iter(table.tables))) != "all" and (sex := settings.get(SEX)) not in (None, own):
            warn(f"The population is {sex}, but {table.name} has only {own} rates, and those are used.")
        return replace(table, tables={"all": next(iter(table.tables.values()))})
    if (sex := settings.get(SEX)) is None:
        raise InputError(f"{table.name} has rates for both sexes. Set sex to that of the population.")
    return StandardTable(f"{table.name} ({sex})", {"all": table.tables[sex]})


def uncertainty_for(fit: PopulationFit, settings: Settings) -> str:
    if not fit.experience.rates_only or settings.given(UNCERTAINTY):
        return settings[UNCERTAINTY]
    warn("The data holds only rates, so there are no deaths to resample and fitting error is left out.")
    return settings.get_or(UNCERTAINTY, "forecast")


def bootstrap_from(
    fit: PopulationFit,
    projection: Projection,
    ages: ArrayLike,
    basis: Basis,
    settings: Settings,
    *,
    probabilities: ArrayLike,
    portfolio: Portfolio | None,
    execution: Execution | None = None,
) -> Bootstrap:
    uncertainty = uncertainty_for(fit, settings)
    a2 = uncertainty == "a2"
    refit = (
        "poisson"
        if uncertainty in WITHOUT_REFITS
        else refitter_from(fit, settings[BOOTSTRAP_METHOD], settings)
    )
    return bootstrap(
        fit,
        ages,
        basis,
        refit,
        projection=projection,
        portfolio=portfolio,
        uncertainty=uncertainty,
        replicates=settings.get_or(REPLICATES, PAPERS_A2_COUNT) if a2 else settings[REPLICATES],
        draws_per_refit=settings[DRAWS_PER_REFIT] if a2 else 1,
        probabilities=probabilities,
        seed=settings[SEED],
        execution=execution,
    )
