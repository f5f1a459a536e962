"""The engine's process on Windows: xlwings' COM server, with three methods in place of its own.

The xlwings DLL starts it with `transport.LAUNCH_COMMAND`, in a job that Windows ends when Excel exits.
"""

import atexit
import os
import sys
import tempfile
from numbers import Real
from typing import Any

from xlmort_udfs import bridge
from xlmort_udfs.transport import version_text

ERROR_CODES = range(-2146828288 + 2000, -2146828288 + 2100)
"""COM's codes for Excel's errors: 0x800A0000 plus the number that CVErr takes, such as 2045 for #SPILL!."""


class Engine:
    """All that Excel can ask. xlwings' own object would also evaluate any Python that it was sent.

    Arrays arrive as tuples (of rows, if they have two dimensions), blanks as None, a cell's number as a
    float, and an error as an int in ERROR_CODES.
    """

    _public_methods_ = ("Version", "Calculate", "Act")

    def Version(self) -> str:
        return version_text(sys.modules["xlwings"].__version__)

    def Calculate(self, name: str, arguments: tuple[Any, ...]) -> object:
        return to_com(bridge.calculate(name, arguments))

    def Act(self, name: str, arguments: tuple[Any, ...]) -> object:
        return to_com(bridge.act(name, tuple(_callable(argument) for argument in arguments)))


def to_com(value: object) -> object:
    """A result in the types that Transport.bas expects: only an error's code stays an integer.

    pywin32 would take a tuple for several results, and send None as Null, which is not a blank.
    """
    if isinstance(value, list | tuple):
        return [to_com(item) for item in value]
    if value is None:
        return sys.modules["pythoncom"].Empty
    if isinstance(value, bool | str | float) or (isinstance(value, int) and value in ERROR_CODES):
        return value
    return float(value) if isinstance(value, Real) else str(value)


def _callable(argument: object) -> object:
    """Give a bare COM pointer, such as Excel's Application, its properties and methods."""
    import pythoncom
    from win32com.client import dynamic

    is_pointer = isinstance(argument, pythoncom.TypeIIDs[pythoncom.IID_IDispatch])
    return dynamic.Dispatch(argument) if is_pointer else argument


def _import_com_server() -> Any:
    """Import xlwings without three of its habits."""
    # It takes switches from the environment.
    for name in [name for name in os.environ if name.startswith("XLWINGS_")]:
        del os.environ[name]

    # It has pywin32 generate Python under %TEMP%\gen_py, and run whatever is already there.
    import win32com

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as empty:
        win32com.__gen_path__ = empty
        win32com.gen_py.__path__ = []
        from win32com.client import gencache

        gencache.is_readonly = True
    from xlwings import _xlwindows, com_server

    # On exit it kills every Excel that has no window.
    atexit.unregister(_xlwindows.cleanup)
    return com_server


def serve(class_id: str) -> None:
    """Answer Excel until it exits."""
    # pythonw.exe has no streams, and a library that wrote to one would fail.
    sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8")  # noqa: PTH123, SIM115
    com_server = _import_com_server()
    com_server.XLPython = Engine
    com_server.serve(class_id)


if __name__ == "__main__":
    serve(sys.argv[1])
