"""Bringing together what is valued: the mortality, the lives, their benefits and the valuation date."""

from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import TypeVar, cast

import numpy as np
import pandas as pd

from xlmort.errors import Doubt, InputError, collect_warnings, warn
from xlmort.inputs.block import BlockCells
from xlmort.inputs.cells import Cells
from xlmort.inputs.improvements import check_base_year, read_improvements
from xlmort.inputs.life_model import block_settings
from xlmort.inputs.lives import members_from
from xlmort.inputs.members import is_members
from xlmort.inputs.mortality import block_in, read_mortality
from xlmort.inputs.portfolio import read_portfolio
from xlmort.inputs.settings import Settings
from xlmort.inputs.settings import benefits as benefit
from xlmort.inputs.settings.common import PERCENTAGE_OF, SEX, TERM, YEAR
from xlmort.inputs.settings.lives import MEMBER_SETTINGS, PREPARATION_SETTINGS, VALUATION_DATE
from xlmort.lives.model import LifeModel
from xlmort.lives.preparation import Members
from xlmort.lives.survivors import survivors
from xlmort.numerics.calendar import calendar_date, decimal_year
from xlmort.valuation.basis import Basis
from xlmort.valuation.equivalent import TableValuation
from xlmort.valuation.improvement import Improvement, improved
from xlmort.valuation.mortality import Mortality
from xlmort.valuation.portfolio import Portfolio
from xlmort.valuation.tables import LifeTable, StandardTable

Table = TypeVar("Table", bound=LifeTable | StandardTable)

_NOTICEABLE_SURVIVORS, _MATERIAL_SURVIVORS = 0.05, 0.25


@dataclass(frozen=True, eq=False)
class Valued:
    """A portfolio, and the base mortality brought to its valuation date."""

    base: Mortality
    portfolio: Portfolio
    time: float | None
    improvements: dict[str, Improvement] = field(default_factory=dict)

    @property
    def mortality(self) -> Mortality:
        return improved(self.base, self.improvements)

    def warn_of_reach(self) -> None:
        """Say where the model is stretched: to other ages, or over both sexes."""
        frame = self.portfolio.frame
        self.portfolio.warn_outside(self.base, "the model's data")
        both_sexes = self.portfolio.spouses_pensions.any() or ("sex" in frame and frame["sex"].nunique() > 1)
        if both_sexes and "sex" not in self.base.factors:
            warn("The rates do not depend on sex, so men and women, spouses among them, are valued alike.")

    def with_improvements(
        self, cells: Cells | None, settings: Settings, female: Cells | None = None
    ) -> "Valued":
        improvements = read_improvements(cells, settings, self.time, female)
        if improvements:
            check_base_year(self.base, settings)
            if _first_year(self.base):
                raise InputError(
                    "The rates already change by year, so they cannot take improvements as well."
                )
        return replace(self, improvements=improvements)


def read_valued(model: Cells, portfolio: Cells, settings: Settings) -> Valued:
    """A model's block or a table, and the lives to value on it."""
    mortality = read_mortality(model, settings)
    inherit_preparation(model, portfolio, settings)
    return valued_from(portfolio, settings, mortality)


def valued_from(
    cells: Cells, settings: Settings, mortality: Mortality, *, selects_sex: bool = False
) -> Valued:
    """The cells are a portfolio, or members, whose survivors are taken.

    With `selects_sex`, the caller will leave out a portfolio's lives of the other sex.
    """
    if is_members(cells, settings):
        members = members_from(cells, settings, mortality.factors, all_ages=True)
        return valued_survivors(members, settings, mortality, cells.sheet)
    time = valuation_time(settings, own_time(mortality))
    frame = read_portfolio(cells, settings, mortality.factors, time)
    if not selects_sex:
        _warn_of_other_sex(frame, settings)
    return valued_lives(frame, settings, mortality, time, cells.sheet)


def _warn_of_other_sex(frame: pd.DataFrame, settings: Settings) -> None:
    if "sex" in frame and settings.given(SEX) and (others := int((frame["sex"] != settings[SEX]).sum())):
        valued = f"{others:,} lives of the other sex are valued."
        warn(Doubt(f"The setting sex does not select from a portfolio: {valued}"))


def valued_survivors(members: Members, settings: Settings, mortality: Mortality, place: str) -> Valued:
    time = valuation_time(settings, members.end_time or own_time(mortality))
    if members.by_date and time is not None and members.extract_time and members.extract_time > time + 1:
        warn(
            f"The members are valued as they were on {calendar_date(time)}, though the data runs to "
            f"{calendar_date(members.extract_time - 1e-3)}. Set valuation_date for a later date."
        )
    return valued_lives(survivors(members, time), settings, mortality, time, place)


def valued_lives(
    frame: pd.DataFrame, settings: Settings, mortality: Mortality, time: float | None, place: str
) -> Valued:
    if "sex" not in frame and settings.given(SEX):
        frame = frame.assign(sex=settings[SEX])
    last_year = _last_year(mortality)
    if isinstance(mortality, LifeModel):
        mortality, frame = replace(mortality, time=time).adopt(frame, place)
    elif isinstance(mortality, LifeTable | StandardTable):
        mortality = _at_valuation_date(mortality, settings, time)
    valued = Valued(mortality, Portfolio(_with_benefits(frame, settings)), time)
    if last_year is not None:
        _warn_of_short_grid(valued, last_year, settings)
    return valued


def _warn_of_short_grid(valued: Valued, last_year: int, settings: Settings) -> None:
    """After a grid's last year its rates stand still. That matters as far as the lives outlive the grid."""
    years = max(last_year + 1 - (_first_year(valued.base) or last_year), 0)
    if settings.given(TERM) and settings[TERM] <= years:
        return
    ages, lives = np.unique(np.floor(valued.portfolio.ages), return_inverse=True)
    shares = []
    for table in _life_tables(valued.base):
        hazards = table.integrated_hazard(ages[:, None], np.full((len(ages), 1), float(years)))[:, 0]
        alive = np.where(ages + years < table.max_age, np.exp(-hazards), 0)
        shares.append(alive[lives].mean())
    if max(shares) > _NOTICEABLE_SURVIVORS:
        message = (
            f"The rates end in {last_year}, and up to {max(shares):.0%} of the lives outlive that year. Its "
            "rates are used from then on, with no further improvement. Give more years."
        )
        warn(Doubt(message) if max(shares) > _MATERIAL_SURVIVORS else message)


def valuation_time(settings: Settings, usual: float | None) -> float | None:
    """From valuation_date, or `year`, or else the date that the inputs suggest."""
    if settings.given(VALUATION_DATE):
        return float(decimal_year(settings[VALUATION_DATE]))
    if settings.given(YEAR):
        return float(settings[YEAR])
    if usual is None:
        return None
    # On a whole day, so that the date which is echoed gives the same numbers when it is typed back.
    return float(decimal_year(settings.get_or(VALUATION_DATE, calendar_date(usual))))


def table_valuation(table: StandardTable, valued: Valued, basis: Basis, settings: Settings) -> TableValuation:
    """The same lives, basis and improvements, on percentages of a standard table."""
    frame = valued.portfolio.frame
    if not table.factors and "sex" in frame and frame["sex"].nunique() > 1:
        warn(f"{table.name} is one table, so the percentages for males and for females are both of it.")
    valued.portfolio.warn_outside(table, table.name)
    improvements = None if _first_year(table) else valued.improvements
    table = _at_valuation_date(table, settings, valued.time)
    return TableValuation(
        table, valued.portfolio, basis, of=settings[PERCENTAGE_OF], improvements=improvements
    )


def _at_valuation_date(table: Table, settings: Settings, time: float | None) -> Table:
    """A table whose rates change by year is used from the 1 January nearest the valuation date."""
    first_year = _first_year(table)
    if first_year is None:
        return table
    return cast(Table, table.from_year(settings.get_or(YEAR, first_year if time is None else round(time))))


def inherit_preparation(model: Cells, members: Cells, settings: Settings, *, ages: bool = False) -> None:
    """Members are read as the model's block says its own were, except where `settings` say otherwise."""
    with collect_warnings():
        block = block_in(model)
    if block is None or "parameter" not in block.columns or "lives" not in block.named_rows:
        return
    inherited = _preparation_of(block, ages)
    inherited.override(settings)
    try:
        alike = is_members(members, inherited)
    except InputError:
        return  # The fit's columns are not these, so these cells are read on their own terms.
    if alike:
        settings.override(inherited)


def _preparation_of(block: BlockCells, ages: bool) -> Settings:
    patterns = [setting.name for setting in (MEMBER_SETTINGS if ages else PREPARATION_SETTINGS)]
    return block_settings(block, [n for n in block.named_rows if any(fnmatchcase(n, p) for p in patterns)])


def own_time(mortality: Mortality) -> float | None:
    return mortality.time if isinstance(mortality, LifeModel) else _first_year(mortality)


def _life_tables(mortality: Mortality) -> list[LifeTable]:
    tables = mortality.tables.values() if isinstance(mortality, StandardTable) else [mortality]
    return [table for table in tables if isinstance(table, LifeTable)]


def _first_year(mortality: Mortality) -> int | None:
    return max((table.first_year for table in _life_tables(mortality) if table.first_year), default=None)


def _last_year(mortality: Mortality) -> int | None:
    """Of rates that change by year."""
    spans = ((table.first_year, table.forces.shape[1]) for table in _life_tables(mortality))
    return min((first + count - 1 for first, count in spans if first and count > 1), default=None)


def _with_benefits(frame: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """A setting fills in for a column that is absent, or for its blank cells."""

    def filled(frame: pd.DataFrame, name: str, values: object) -> pd.DataFrame:
        usual = pd.Series(values, index=frame.index, dtype=float)
        return frame.assign(**{name: frame[name].fillna(usual) if name in frame else usual})

    for setting in (benefit.SPOUSE_FRACTION, benefit.GUARANTEE, benefit.PENSION_AGE):
        if (value := settings.get(setting)) is not None:
            frame = filled(frame, setting.name, value)
    if "spouse_fraction" not in frame:
        return frame
    married = frame["spouse_fraction"] > 0
    if "proportion_married" not in frame or frame["proportion_married"][married].isna().any():
        frame = filled(frame, "proportion_married", settings[benefit.PROPORTION_MARRIED])
    if "age_difference" not in frame or frame["age_difference"][married].isna().any():
        if "sex" not in frame and not settings.given(benefit.AGE_DIFFERENCE):
            raise InputError("Spouses' ages need the members' sex, or else the setting age_difference.")
        signs = np.where(frame["sex"] == "female", -1, 1) if "sex" in frame else 1
        frame = filled(frame, "age_difference", signs * settings[benefit.AGE_DIFFERENCE])
    return frame
