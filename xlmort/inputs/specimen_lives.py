"""Specimen lives: given ages, with their sex and other factors taken from the settings."""

import pandas as pd

from xlmort.errors import InputError
from xlmort.inputs.settings import Settings, kinds
from xlmort.inputs.settings.common import SEX
from xlmort.inputs.settings.lives import FACTOR
from xlmort.inputs.valuation import Valued, own_time, valuation_time, valued_lives
from xlmort.numerics.arrays import Floats
from xlmort.valuation.mortality import Mortality
from xlmort.valuation.tables import StandardTable


def valued_specimens(ages: Floats, settings: Settings, mortality: Mortality, place: str) -> Valued:
    levels = {name: _number_or_text(text) for name, text in settings.family(FACTOR).items()}
    if unknown := [name for name in levels if name not in mortality.factors]:
        raise InputError(f"The rates do not depend on {unknown[0]}. Remove the setting factor.{unknown[0]}.")
    only_sex = list(mortality.tables) if isinstance(mortality, StandardTable) and mortality.factors else []
    if sex := settings.get(SEX) or (only_sex[0] if len(only_sex) == 1 else None):
        levels["sex"] = sex
    for name in mortality.factors:
        if name not in levels:
            example = "sex=male or sex=female" if name == "sex" else f"factor.{name}=LEVEL"
            raise InputError(f"The rates depend on {name}. Add {example} to the settings.")
    if (ages < 0).any():
        raise InputError(f"{place}: an age cannot be negative.")
    time = valuation_time(settings, own_time(mortality))
    return valued_lives(pd.DataFrame({"age": ages, **levels}), settings, mortality, time, "Settings")


def _number_or_text(text: str) -> str | float:
    """Text stays as it is typed unless it is a number's usual form, so that the level 01 is not 1."""
    try:
        number = kinds.to_number(text)
    except ValueError:
        return text
    return text if text[0] == "0" and text[1:2].isdigit() else number
