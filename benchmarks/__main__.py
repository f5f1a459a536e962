"""Run every benchmark, or those named: `python -m benchmarks [NAME]...`. Exits 1 if a target is missed."""

import importlib
import pkgutil
import platform
import sys
from pathlib import Path

import numpy as np

from benchmarks.harness import Result


def line(result: Result) -> str:
    limits = {"at least": result.at_least, "at most": result.at_most}
    target = ", ".join(f"{words} {limit:g}" for words, limit in limits.items() if limit is not None)
    verdict = f" ({target}: {'met' if result.met else 'MISSED'})" if target else ""
    return f"  {result.name}: {result.value:.3g}{verdict}  {result.detail}".rstrip()


def main() -> int:
    found = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    names = sys.argv[1:] or [name for name in found if name not in {"__main__", "harness"}]
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, {platform.machine()}")
    all_met = True
    for name in names:
        print(name, flush=True)
        for result in importlib.import_module(f"benchmarks.{name}").measure():
            print(line(result), flush=True)
            all_met &= result.met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
