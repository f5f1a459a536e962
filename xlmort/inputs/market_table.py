"""Reading a market table: an age-by-year grid with gaps, or one generation's rates with age shifts."""

import re
from dataclasses import replace

import numpy as np

from xlmort.errors import InputError
from xlmort.inputs.cells import Cells
from xlmort.inputs.parsing.series import consecutive
from xlmort.inputs.parsing.soa_export import from_soa_export
from xlmort.inputs.parsing.table_layouts import Rates, find_rates
from xlmort.inputs.settings import Settings
from xlmort.inputs.settings.common import SEX
from xlmort.inputs.settings.reading import AGE_DEFINITION, TABLE_NAME, TABLE_RATES
from xlmort.inputs.settings.risk_neutral import AGE_SHIFTS, IPS55, age_shifts
from xlmort.inputs.tables import per_unit, read_table
from xlmort.population.risk_neutral import IPS55_MALE_SHIFTS, AgeShift, GridTable, ShiftedTable
from xlmort.population.risk_neutral.market import MarketTable


def read_market_table(cells: Cells, settings: Settings, sex: str | None = None) -> tuple[MarketTable, str]:
    """The table and its name. `sex` is the population's, if that is known."""
    if sex is not None and settings.get_or(SEX, sex) != sex:
        raise InputError(f"The model is of {sex}s, but the setting sex is {settings[SEX]}. Use one sex.")
    sex = sex or settings.get(SEX)
    found = find_rates((from_soa_export(cells, settings) or (cells,))[0], settings)
    rates = _for_sex(found, sex, cells.sheet)
    if rates.series.years is not None:
        return _grid(rates, settings), settings.get_or(TABLE_NAME, "the market table")
    standard = read_table(cells, settings)
    shifts = _shifts(settings, standard.name, sex or rates.sex)
    return ShiftedTable(standard.tables[rates.sex or "all"], shifts), standard.name


def _for_sex(found: list[Rates], sex: str | None, sheet: str) -> Rates:
    if sex is None and len(found) > 1:
        raise InputError(f"{sheet} holds rates for both sexes. Set sex=male or sex=female.")
    for rates in found:
        if sex is None or rates.sex in (sex, None):
            return rates
    raise InputError(
        f"{sheet} holds rates for {found[0].sex}s only, but the sex is {sex}. Use a table for it."
    )


def _shifts(settings: Settings, name: str, sex: str | None) -> tuple[AgeShift, ...]:
    named = re.search(r"ips[ _-]?55", name, re.IGNORECASE)
    text = settings.get_or(AGE_SHIFTS, IPS55) if named else settings.get(AGE_SHIFTS)
    if text is None:
        raise InputError(
            "The market table has one column of rates, which shows no trend. Give an age-by-year grid, or "
            f"set age_shifts to {AGE_SHIFTS.kind.expects}."
        )
    if text == IPS55 and sex == "female":
        raise InputError(
            "The IPS55 age shifts that are built in are those for males. Set age_shifts to the table's "
            "shifts for females, in the form -1925:+3 1926-1960:0 1961-:-1."
        )
    return IPS55_MALE_SHIFTS if text == IPS55 else age_shifts(text)


def _grid(rates: Rates, settings: Settings) -> GridTable:
    """A blank cell is a gap, and so is a q of 1, which marks the table's end and is not an estimate."""
    series = rates.series
    assert series.years is not None
    kind, place = settings.get_or(TABLE_RATES, rates.kind or "q"), series.values.cells.sheet
    if settings.given(AGE_SHIFTS):
        raise InputError(f"{place} is a grid, which holds its own trend. Remove the setting age_shifts.")
    if kind == "lx" or settings[AGE_DEFINITION] not in ("exact", "last birthday"):
        raise InputError(f"{place}: a market grid must hold q or mu for years that start at exact ages.")
    series = series.take(np.isfinite(series.ages.width))
    assert series.years is not None
    series.ages.refuse_bands()
    series.years.refuse_bands()
    series.refuse_repeats("Keep one.")
    numbers = series.values.strict_numbers(blanks=True)
    series.values.refuse(
        numbers <= 0, "is not above zero. Leave the cell blank if the table has no rate there."
    )
    if np.isnan(numbers).all():
        raise InputError(f"{series.values.address(0)}: the table has no rates here. Paste them in.")
    numbers = per_unit(replace(rates, series=series), numbers, kind, settings)
    forces = numbers if kind == "mu" else -np.log1p(-np.where(numbers < 1, numbers, np.nan))
    ages, years = consecutive(series.ages), consecutive(series.years)
    return GridTable(ages, years, series.arranged(forces, ages, years))
