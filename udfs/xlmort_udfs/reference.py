"""What the declarations say of the functions and settings, for the ribbon's Help and the reference pages."""

from dataclasses import dataclass
from typing import Any

from xlmort.inputs.settings import Setting, all_settings
from xlmort.inputs.settings.reading import FILE_READING
from xlmort.inputs.settings.study import LABEL, STUDY
from xlmort.studies.catalogue import STUDIES, study
from xlmort_udfs.declaration import WorksheetFunction
from xlmort_udfs.tour.examples import functions_in_order

_EVERY_STUDY = (STUDY, LABEL, *FILE_READING)
"""Those that the runner reads, whatever the study."""


@dataclass(frozen=True)
class SettingEntry:
    name: str
    values: str
    default: str
    help: str
    studies: tuple[str, ...]
    functions: tuple[str, ...]


def signature(function: WorksheetFunction) -> str:
    names = (f"[{argument.name}]" if argument.optional else argument.name for argument in function.arguments)
    return f"{function.name}({', '.join(names)})"


def setting_names(function: WorksheetFunction) -> list[str]:
    return list(dict.fromkeys(setting.name.replace("*", "NAME") for setting in function.settings))


def setting_entries() -> list[SettingEntry]:
    """Every setting in order of name. A name that means different things in different places comes twice."""
    studies = {name: (*_EVERY_STUDY, *study(name).settings) for name in STUDIES}
    functions = {function.name: function.settings for function in functions_in_order()}
    entries = [
        SettingEntry(
            setting.name.replace("*", "NAME"),
            setting.kind.expects,
            setting.default or "",
            setting.help,
            _users(setting, studies),
            _users(setting, functions),
        )
        for setting in all_settings()
    ]
    return sorted(entries, key=lambda entry: (entry.name.casefold(), entry.studies, entry.functions))


def _users(setting: Setting[Any], users: dict[str, tuple[Setting[Any], ...]]) -> tuple[str, ...]:
    return tuple(name for name, settings in users.items() if setting in settings)
