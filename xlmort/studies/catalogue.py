"""The studies by name. Each is imported only when it is wanted, so that the command line starts quickly."""

import importlib
from typing import TYPE_CHECKING

from xlmort.errors import InputError

if TYPE_CHECKING:
    from xlmort.studies.study import Study

STUDIES = {
    "capital": "Mis-estimation capital from member data.",
    "longevity": "Projected mortality and its uncertainty.",
    "graduate": "A formula fitted to deaths by age.",
    "risk-neutral": "The projection implied by a pricing table.",
}
"""Each name, and its line in the list of commands."""


def study(name: str) -> "Study":
    key = "-".join(name.casefold().replace("_", " ").split())
    if key not in STUDIES:
        raise InputError(f"There is no study called {name!r}. There are: {', '.join(STUDIES)}.")
    found: Study = importlib.import_module(f"{__package__}.{key.replace('-', '_')}").STUDY
    return found
