"""Install, upgrade and remove. A failed upgrade leaves the old installation working.

This module and those it imports use only the standard library: install.cmd runs them on a bare Python.
"""

import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from xlmort_installer.engine import make_engine, rewrite_commands, start_engine
from xlmort_installer.places import Places, interpreter_of
from xlmort_installer.project import script
from xlmort_installer.steps import SetupError, run_python

Say = Callable[[str], None]

_KEPT_SCRIPTS = ("doctor.cmd", "remove.cmd")
_RENAME_TRIES = 10
_READY = "Start Excel (restart it if it is open), and choose Self-test on the xlmort tab."


def install(places: Places, say: Say, *, wheels: Path | None = None, addin: Path | None = None) -> None:
    """Make a private engine beside the old one, prove that it starts, and only then change places with it.

    `addin` is a ready-made add-in, such as a signed one, to install in place of building one.
    """
    if places.holds_this_python():
        raise SetupError(
            "The engine cannot replace itself. To upgrade, run install.cmd of the new version. "
            "To put back only the add-in, run `xlmort-addin install --this-python`."
        )
    with _installing(places):
        _require_closed(places.addin, *_programs(places.engine))
        say("Installing the engine and its libraries. This takes a few minutes.")
        wheel = make_engine(places.new_engine, wheels)
        say("Starting the engine as Excel will.")
        version = start_engine(interpreter_of(places.new_engine))
        _prepare_addin(places, interpreter_of(places.new_engine), interpreter_of(places.engine), addin)
        _require_closed(places.addin, *_programs(places.engine))
        _change_places(places, wheel.name)
        for name in _KEPT_SCRIPTS:
            with suppress(OSError):  # They are only a convenience, and the installation stands without them.
                shutil.copyfile(script(name), places.home / name)
    say(f"Installed {version}.\n  Add-in: {places.addin}\n  Engine: {places.engine}\n{_READY}")


def install_addin(places: Places, say: Say) -> None:
    """Install only the add-in, with the running Python as its engine."""
    interpreter = Path(sys.executable)
    with _installing(places):
        _require_closed(places.addin)
        version = start_engine(interpreter)
        _prepare_addin(places, interpreter, interpreter, None)
        _rename(places.new_addin, places.addin)
    say(f"Installed {version}.\n  Add-in: {places.addin}\n  Engine: {sys.prefix}\n{_READY}")


def remove(places: Places, say: Say) -> None:
    """Delete what the installer wrote, and nothing else."""
    if not (places.addin.exists() or places.home.exists()):
        say("xlmort is not installed for this user.")
        return
    own = places.holds_this_python()
    _require_closed(places.addin, *([] if own else _programs(places.engine)))
    with _file_errors():
        places.addin.unlink(missing_ok=True)
        if own:
            say(f"Removed the add-in. The engine cannot delete itself: run {places.home / 'remove.cmd'}.")
            return
        for folder in (places.engine, places.new_engine, places.old_engine):
            if folder.exists():
                shutil.rmtree(folder)
        for name in (*_KEPT_SCRIPTS, "install.lock"):
            (places.home / name).unlink(missing_ok=True)
    with suppress(OSError):
        places.home.rmdir()
    say("Removed the add-in and its engine. Your workbooks are untouched.")


@contextmanager
def _installing(places: Places) -> Iterator[None]:
    """Keep a second installer out, mend an interrupted run, and leave nothing half made."""
    lock = places.home / "install.lock"
    with _file_errors(), ExitStack() as finish:
        places.home.mkdir(parents=True, exist_ok=True)
        try:
            lock.unlink(missing_ok=True)  # Windows refuses this only while its owner is alive.
            held = lock.open("x")
        except (PermissionError, FileExistsError):
            if not lock.exists():
                raise
            raise SetupError("Another xlmort installer is running. Let it finish.") from None
        finish.callback(lock.unlink)
        finish.enter_context(held)
        finish.callback(_tidy, places)
        _tidy(places)
        yield


def _tidy(places: Places) -> None:
    if places.old_engine.exists() and not places.engine.exists():
        _rename(places.old_engine, places.engine)
    for folder in (places.new_engine, places.old_engine):
        shutil.rmtree(folder, ignore_errors=True)
    places.new_addin.unlink(missing_ok=True)


def _prepare_addin(places: Places, builder: Path, interpreter: Path, ready_made: Path | None) -> None:
    places.addin.parent.mkdir(parents=True, exist_ok=True)
    if ready_made is None:
        command = ("-m", "xlmort_installer.cli", "build", "--interpreter", interpreter, "--out")
        run_python(builder, *command, places.new_addin, failure="The add-in could not be built.")
    else:
        # Only the bytes: a copy would keep the download's mark of the web, and Excel would block it.
        places.new_addin.write_bytes(ready_made.read_bytes())
        check = ("-m", "xlmort_installer.built", places.new_addin, interpreter.parent)
        run_python(builder, *check, failure=f"{ready_made} does not belong with this engine.")


def _change_places(places: Places, wheel: str) -> None:
    with ExitStack() as undo:
        if places.engine.exists():
            _rename(places.engine, places.old_engine)
            undo.callback(_rename, places.old_engine, places.engine)
        _rename(places.new_engine, places.engine)
        undo.callback(_rename, places.engine, places.new_engine)
        rewrite_commands(places.engine / wheel)
        _rename(places.new_addin, places.addin)
        undo.pop_all()


def _rename(source: Path, target: Path) -> None:
    """A virus scanner, or an engine that has just been stopped, holds files for a moment."""
    for _ in range(_RENAME_TRIES - 1):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(1)
    source.replace(target)


def _programs(engine: Path) -> list[Path]:
    return [*engine.glob("*.dll"), *engine.glob("Scripts/python*.exe")]


def _require_closed(*files: Path) -> None:
    """Windows refuses write access to a file that Excel has open, and to a program that is running."""
    for file in files:
        try:
            file.open("r+b").close()
        except FileNotFoundError:
            continue
        except PermissionError:
            raise SetupError(
                f"{file} is in use or read-only, so nothing was changed. "
                "Save your work, close every Excel window, and try again."
            ) from None


@contextmanager
def _file_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SetupError(
            f"{error.filename or 'A file'} could not be changed: {error.strerror}. "
            "Close Excel and any window that shows that folder, check that the disk has room, and try again."
        ) from error
