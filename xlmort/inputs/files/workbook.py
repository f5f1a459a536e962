"""What the two workbook formats share."""

import difflib
from abc import ABC, abstractmethod
from pathlib import Path

from xlmort.errors import InputError
from xlmort.inputs.cells import Cells
from xlmort.names import canonical_name


class Workbook(ABC):
    path: Path
    sheet_names: list[str]
    """The worksheets, in order. Chart sheets are left out."""
    hidden: set[str]

    def cells(self, sheet: str) -> Cells:
        """A sheet from A1 to its last value. Its name may be given in any case."""
        if sheet in self.sheet_names:
            return self._read(sheet)
        names = {canonical_name(name): name for name in self.sheet_names}
        if canonical_name(sheet) not in names:
            near = difflib.get_close_matches(canonical_name(sheet), names, n=1)
            guess = f" Did you mean {names[near[0]]}?" if near else ""
            raise InputError(f"{self.path.name} has no sheet {sheet!r}.{guess} It has: {self.listed()}.")
        return self._read(names[canonical_name(sheet)])

    def listed(self) -> str:
        return ", ".join(self.sheet_names[:50]) + ", ..." * (len(self.sheet_names) > 50)

    def damaged(self, cause: object) -> InputError:
        return InputError(
            f"{self.path.name} cannot be read as a workbook ({cause}). "
            "Open it in Excel and save it again as .xlsx."
        )

    @abstractmethod
    def _read(self, name: str) -> Cells: ...
