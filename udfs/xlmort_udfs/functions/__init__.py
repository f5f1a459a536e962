"""The worksheet functions. Each is declared once, in the module of this package for its topic."""

import importlib
import pkgutil
from functools import cache

from xlmort_udfs.declaration import WorksheetFunction


@cache
def all_functions() -> dict[str, WorksheetFunction]:
    """Every function declared in this package, by name."""
    modules = (importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__))
    declared = (value for module in modules for value in vars(module).values())
    return {function.name: function for function in declared if isinstance(function, WorksheetFunction)}
