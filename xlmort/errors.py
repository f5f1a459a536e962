"""How the engine refuses bad input, and how it tells the user what it assumed."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """Bad input. The message is a plain sentence that names the place and the mend."""


class FitError(InputError):
    """The data cannot support the model. The message names the cause."""


class StudyWarning(UserWarning):
    """The result stands, but the user should know something about it."""


_collected: ContextVar[list[str] | None] = ContextVar("collected_warnings", default=None)


def warn(message: str) -> None:
    """Add a sentence to the block or report being made, or else issue a `StudyWarning`.

    Call it from the thread that runs the study: replicate workers return counts instead.
    """
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, StudyWarning, stacklevel=2)
    elif message not in collected:
        collected.append(message)


class Doubt(str):
    """A warning of a guess or an omission that changes a value. Where none can be shown, it is an error."""


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather every `warn` inside the block into a list, in order and without repeats."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)
