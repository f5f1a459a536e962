"""Where the installer writes. All of it is inside the user's own profile."""

import ctypes
import sys
from dataclasses import dataclass
from pathlib import Path

from xlmort_installer.steps import SetupError

_ROAMING_APP_DATA, _LOCAL_APP_DATA = 26, 28


@dataclass(frozen=True)
class Places:
    local: Path
    roaming: Path

    @classmethod
    def of_this_user(cls) -> "Places":
        return cls(_known_folder(_LOCAL_APP_DATA), _known_folder(_ROAMING_APP_DATA))

    @property
    def home(self) -> Path:
        return self.local / "xlmort"

    @property
    def engine(self) -> Path:
        """The private virtual environment."""
        return self.home / "engine"

    @property
    def new_engine(self) -> Path:
        return self.home / "engine.new"

    @property
    def old_engine(self) -> Path:
        return self.home / "engine.old"

    @property
    def addin(self) -> Path:
        """Excel opens everything in XLSTART, and trusts it, without a registry entry."""
        return self.roaming / "Microsoft" / "Excel" / "XLSTART" / "xlmort.xlam"

    @property
    def new_addin(self) -> Path:
        """On the add-in's own volume, so that one rename puts it in place, but out of Excel's sight."""
        return self.addin.parent.parent / "xlmort.new.xlam"

    def holds_this_python(self) -> bool:
        return Path(sys.prefix).resolve() == self.engine.resolve()


def interpreter_of(environment: Path) -> Path:
    return environment / "Scripts" / "python.exe"


def _known_folder(number: int) -> Path:
    """Ask Windows, as the add-in does, and not the environment."""
    if sys.platform != "win32":
        raise SetupError(
            "The add-in needs Excel for Windows. On macOS and Linux, `xlmort run BOOK.xlsx` is the way: "
            "it runs the same studies on the same workbooks."
        )
    path = ctypes.create_unicode_buffer(32767)
    if ctypes.windll.shell32.SHGetFolderPathW(None, number, None, 0, path):
        raise SetupError("Windows did not say where your application data is. Ask IT to check your profile.")
    return Path(path.value)
