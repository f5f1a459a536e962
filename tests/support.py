"""What tests share: the real data, and the rule that nothing is skipped in CI."""

import json
import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"


def require(present, reason):
    """Skip with a reason on a user's machine. In CI, fail."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def require_program(name):
    require(shutil.which(name), f"{name} is not installed")
    return shutil.which(name)


def shared(path):
    """A file of third-party data or reference results, which the project may not ship."""
    require((SHARED / path).exists(), f"../shared/{path} is absent")
    return SHARED / path


def reference(name):
    return json.loads(shared(f"reference/{name}.json").read_text(encoding="utf-8"))


def named(rows):
    """A block's name/value rows as a dictionary."""
    gap = next((i for i, row in enumerate(rows) if all(cell is None for cell in row)), len(rows))
    return {row[0]: row[1] for row in rows[:gap]}


def table(rows):
    """A block's table as a DataFrame."""
    import pandas as pd

    gap = next(i for i, row in enumerate(rows) if all(cell is None for cell in row))
    frame = pd.DataFrame(rows[gap + 2 :], columns=rows[gap + 1])
    return frame.loc[:, frame.columns.notna()]


def warnings_of(rows):
    return [row[1] for row in rows if row[0] == "warning"]
