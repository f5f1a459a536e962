"""Running one step of a set-up, and saying plainly why it failed."""

import os
import subprocess
import tempfile
from pathlib import Path

_LINES_QUOTED = 12


class SetupError(Exception):
    """The set-up cannot go on. The message names the cause and the mend."""


def run_python(
    interpreter: Path | str, *arguments: Path | str, failure: str, seconds: int | None = None
) -> str:
    """Run Python in isolated mode and return its output, or raise `failure` with the end of that output."""
    command = [os.fspath(word) for word in (interpreter, "-I", "-X", "utf8", *arguments)]
    # A file, because a pipe stays open for as long as any process that has inherited it.
    with tempfile.TemporaryFile() as output:
        try:
            code = subprocess.call(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, timeout=seconds
            )
        except OSError as error:
            raise SetupError(f"{failure}\n    {interpreter} could not be run: {error.strerror}.") from error
        except subprocess.TimeoutExpired:
            raise SetupError(f"{failure}\n    There was no answer in {seconds} seconds.") from None
        output.seek(0)
        printed = output.read().decode("utf-8", "replace")
    if code:
        lines = [line for line in printed.splitlines() if line.strip()][-_LINES_QUOTED:]
        raise SetupError("\n    ".join([failure, *(lines or [f"The exit code was {code}."])]))
    return printed
