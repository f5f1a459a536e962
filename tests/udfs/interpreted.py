"""The built add-in's VBA in pyOpenVBA's model of Excel, with the transport module alone swapped."""

from pyopenvba import ExcelFile
from pyopenvba.apps.excel import Application, ExcelApplication, Workbook
from pyopenvba.interpreter._objects import MemberSpec, VBAObject, method
from pyopenvba.interpreter._values import EMPTY, VBAArray, VBAErrorValue, VBAInt, error

from xlmort_installer.build import build_addin
from xlmort_udfs import bridge

TRANSPORT = """
Private engine As Object
Public Sub Attach(given As Object)
    Set engine = given
End Sub
Public Function XlmortCall(name As String, arguments As Variant) As Variant
    XlmortCall = engine.Calculate(name, arguments)
End Function
Public Function XlmortAction(name As String, arguments As Variant) As Variant
    XlmortAction = engine.Act(name, arguments)
End Function
"""


def over_com(value):
    """A VBA value as pywin32 delivers it."""
    if isinstance(value, VBAErrorValue):
        return 0x800A0000 + value.number - 2**32
    if isinstance(value, VBAArray) and value.dimensions == 2:
        (top, bottom), (left, right) = value.bounds
        columns = range(left, right + 1)
        return tuple(tuple(over_com(value.get([r, c])) for c in columns) for r in range(top, bottom + 1))
    if isinstance(value, VBAArray):
        return tuple(map(over_com, value.elements()))
    if isinstance(value, VBAInt):
        return int(value)
    return None if value is EMPTY else value


class Engine(VBAObject):
    def __init__(self):
        self.failure = None
        self.act = bridge.act
        self.requests = []

    def _answer(self, door, name, arguments):
        if self.failure:
            raise error(1825, self.failure)
        self.requests.append(over_com(arguments))
        reply = door(name, self.requests[-1])
        return VBAArray([(0, len(reply) - 1)], items=list(reply))

    @method
    def Calculate(self, name, arguments):
        return self._answer(bridge.calculate, name, arguments)

    @method
    def Act(self, name, arguments):
        return self._answer(self.act, name, arguments)


def _supply_missing_members(monkeypatch, state):
    """Members of Excel that pyOpenVBA lists but does not model, kept in `state`."""

    def stored(name):
        def get(_):
            if name not in state:
                raise error(1004)
            return state[name]

        return MemberSpec(name, "property", get, lambda _, value: state.update({name: value}))

    def macro_options(_, *given):
        state["MacroOptions"].append(tuple(map(over_com, given)))

    options = ("Macro", "Description", "Category", "ArgumentDescriptions")
    monkeypatch.setitem(Workbook._vba_members, "date1904", stored("Date1904"))
    for name in ("ThisCell", "Cursor", "EnableCancelKey"):
        monkeypatch.setitem(Application._vba_members, name.lower(), stored(name))
    spec = MemberSpec("MacroOptions", "method", macro_options, parameters=options)
    monkeypatch.setitem(Application._vba_members, "macrooptions", spec)


def interpreted_addin(folder, monkeypatch):
    """Excel with a blank workbook and the add-in's modules, and the engine at the other end."""
    excel, engine = ExcelApplication(), Engine()
    excel.state = {"Date1904": False, "Cursor": -4143, "EnableCancelKey": 1, "MacroOptions": []}
    _supply_missing_members(monkeypatch, excel.state)
    excel.add_workbook()
    with ExcelFile(build_addin(folder)) as addin:
        for name in ("Functions", "Marshal", "Ribbon", "Wizard"):
            excel.add_module(addin.get_module(name), name=name)
    excel.add_module(TRANSPORT, name="Transport")
    excel.run("Attach", engine)
    return excel, engine
