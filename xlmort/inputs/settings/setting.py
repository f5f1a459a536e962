"""The declaration of a setting: it gives the parsing, default, drop-down, flag help and documentation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

T_co = TypeVar("T_co", covariant=True)


@dataclass(frozen=True)
class Kind(Generic[T_co]):
    """A type of value."""

    expects: str
    """Completes "it must be ...", such as "a whole number from 1 to 100"."""
    parse: Callable[[object], T_co]
    """From text or a cell's value. Raises ValueError, whose message, if it has one, is a hint."""
    choices: tuple[str, ...] = ()
    separator: str = " "
    """Joins the parts of a tuple when the value is shown. Any other value is shown by `str`."""


@dataclass(frozen=True)
class Setting(Generic[T_co]):
    """Two studies may each declare a setting of the same name, such as `law`."""

    name: str
    """In canonical form. "column.*" or "*_sheet" declares a family."""
    kind: Kind[T_co]
    default: str | None
    """As a user would type it. None where the default is to do without, or comes from the data."""
    help: str
