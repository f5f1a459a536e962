"""Under wine: a process that plays Excel's part, answering one line of JSON with another.

It runs an add-in's own VBA, Transport.bas included, in pyOpenVBA's interpreter, with every Declare bound
to the real DLL. An error value travels in the JSON as {"error": 2045}.
"""

import ctypes
import json
import os
import sys
import time
import traceback
from datetime import datetime

import pythoncom
from automation import ComObject, Variant, from_variant
from pyopenvba import ExcelFile
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter import _ast
from pyopenvba.interpreter._objects import VBAObject
from pyopenvba.interpreter._runtime import UNRESOLVED, HostBridge, Interpreter
from pyopenvba.interpreter._values import EMPTY, MISSING, VBAArray, VBAErrorValue, VBAInt, error
from win32com.server.util import wrap

BY_VALUE = {"Long": ctypes.c_long, "LongLong": ctypes.c_longlong}


class NoCaller(VBAObject):
    """Application, as Marshal.bas finds it when no cell is calling."""

    def vba_get(self, name, args=(), named=None):
        raise error(1004)


class Host(HostBridge):
    def global_object(self, name):
        return NoCaller() if name == "application" else UNRESOLVED


class NativeInterpreter(Interpreter):
    """Calls a Declare as VBA does: a String in the ANSI code page, StrPtr as the variable's own memory."""

    def _call_name(self, callee, args, frame, **options):
        declared = frame and frame.module.declares.get(callee.name.lower())
        if not declared:
            return super()._call_name(callee, args, frame, **options)
        pairs = [self._native(p, a.value, frame) for p, a in zip(declared.params, args, strict=True)]
        function = ctypes.WinDLL(declared.library)[declared.name]
        function.restype = BY_VALUE[declared.returns]
        result = function(*(argument for argument, _ in pairs))
        for _, write_back in pairs:
            write_back()
        return VBAInt(result, declared.returns)

    def _native(self, parameter, expression, frame):
        if isinstance(expression, _ast.Index) and expression.target.name == "StrPtr":
            slot = frame.slot(expression.args[0].value.name)
            text = ctypes.create_unicode_buffer(slot.get())
            return text, lambda: slot.set(text[:-1])
        if parameter.by_val:
            value = self.evaluate(expression, frame)
            ansi = parameter.declared == "String"
            return value.encode("mbcs") if ansi else BY_VALUE[parameter.declared](value), lambda: None
        slot = frame.slot(expression.name)
        if parameter.declared == "Variant":
            variant = Variant()
            return ctypes.byref(variant), lambda: slot.set(from_variant(variant))
        number = BY_VALUE[parameter.declared]()
        return ctypes.byref(number), lambda: slot.set(VBAInt(number.value, "LongLong"))


def to_vba(value):
    """Rows become what Value2 gives: two dimensions, counted from 1."""
    if isinstance(value, list):
        items = [to_vba(cell) for column in zip(*value, strict=True) for cell in column]
        return VBAArray([(1, len(value)), (1, len(value[0]))], items=items)
    if isinstance(value, dict):
        return VBAErrorValue(value["error"])
    return EMPTY if value is None else value if isinstance(value, str | bool) else float(value)


def from_vba(value):
    if isinstance(value, VBAArray):
        rows, columns = (range(low, high + 1) for low, high in value.bounds)
        return [[from_vba(value.get([row, column])) for column in columns] for row in rows]
    return {"error": value.number} if isinstance(value, VBAErrorValue) else value


class Application:
    """An Excel with no workbook open, which calculates a formula whenever the engine asks it for one."""

    _public_methods_ = ()
    _public_attrs_ = ("ActiveWorkbook", "StatusBar")
    StatusBar = ""

    def __init__(self, calculate):
        self.calculate = calculate

    @property
    def ActiveWorkbook(self):
        self.calculate()


class StandIn:
    def __init__(self, addin):
        self.vba = NativeInterpreter(Host())
        with ExcelFile(addin) as book:
            for name in ("Functions", "Marshal", "Transport"):
                # LongPtr is 64-bit VBA's other name for LongLong, and the interpreter knows only the latter.
                self.vba.add_module(book.get_module(name).replace("As LongPtr", "As LongLong"), name=name)

    def formula(self, name, *arguments):
        return from_vba(self.vba.run(name, [MISSING if a is None else to_vba(a) for a in arguments]))

    def action(self, name, formula):
        """The action's reply, and the results of `formula` from while the action was waiting."""
        results = []
        application = wrap(Application(lambda: results.append(self.formula(*formula))))
        pointer = int(repr(application).split()[-1].rstrip(">"), 16)
        arguments = VBAArray([(0, 1)], items=[ComObject(pointer), ""])
        return self.vba.run("XlmortAction", [name, arguments]).items, results

    def ask_server(self, method, *arguments):
        """Call the COM object itself, as any other macro in Excel could."""
        try:
            return self.vba.module("Transport").variables["server"].get().vba_get(method, arguments)
        except VBARuntimeError as refusal:
            return {"error": refusal.number}

    def folder(self):
        return os.getcwd()  # noqa: PTH109

    def set_clock(self, seconds_ahead):
        self.vba.freeze(datetime.fromtimestamp(time.time() + seconds_ahead))


if __name__ == "__main__":
    pythoncom.CoInitialize()
    with open(sys.argv[1], "rb"):  # noqa: PTH123  Excel, too, holds an add-in open.
        excel = StandIn(sys.argv[1])
        for line in sys.stdin:
            method, *given = json.loads(line)
            try:
                print("reply", json.dumps(getattr(excel, method)(*given)), flush=True)
            except Exception:
                print("fault", json.dumps(traceback.format_exc(-4)), flush=True)
