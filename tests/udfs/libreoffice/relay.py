"""Runs in LibreOffice's own Python. It passes each call to the engine's process, a line each way."""

import json
import os
import subprocess

import uno
from com.sun.star.beans import PropertyValue

_ENGINE = """
import json, sys
from xlmort_udfs import bridge
for line in sys.stdin:
    print(json.dumps(bridge.calculate(*json.loads(line))), flush=True)
"""
_engines = []


def calculate(name, arguments):
    if not _engines:
        command = [os.environ["ENGINE_PYTHON"], "-I", "-c", _ENGINE]
        _engines.append(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True))
    print(json.dumps([name, arguments]), file=_engines[0].stdin, flush=True)
    return tuple(json.loads(_engines[0].stdout.readline()))


def recalculate(*_):
    """Open the workbook with its macros allowed, calculate it all, and write out every sheet's values."""
    desktop = XSCRIPTCONTEXT.getDesktop()  # noqa: F821
    try:
        options = (PropertyValue(Name="MacroExecutionMode", Value=4),)
        book = desktop.loadComponentFromURL(uno.systemPathToFileUrl(os.environ["BOOK"]), "_blank", 0, options)
        book.calculateAll()
        values = {}
        for sheet in book.Sheets:
            used = sheet.createCursor()
            used.gotoEndOfUsedArea(True)
            values[sheet.Name] = used.getDataArray()
        with open(os.environ["VALUES"], "w", encoding="utf-8") as file:  # noqa: PTH123
            json.dump(values, file)
        book.close(True)
    finally:
        desktop.terminate()
