"""The add-in's VBA: the modules generated from the declarations, and those that are shipped as written."""

import re
from collections.abc import Iterable
from importlib.resources import files

from xlmort_udfs.declaration import Argument, WorksheetFunction
from xlmort_udfs.values import LONGEST_TEXT

CATEGORY = "xlmort"

_NOTICE = "' Generated from the declarations in xlmort_udfs.functions."
_KEYWORDS = frozenset(
    """abs and any array as attribute boolean byref byte byval call case circle close const currency date
    debug decimal declare dim do double each else empty end enum eqv erase event exit false fix for friend
    function get global goto if imp implements in input int integer is len let like lock long loop me mod
    new next not nothing null on open option optional or print private pset public put redim rem resume
    return scale seek select set sgn shared single spc static stop string sub tab then to true type unlock
    until variant wend while with write xor""".split()  # noqa: SIM905
)


def shipped(file: str) -> str:
    return (files(__package__) / "vba" / file).read_text(encoding="ascii")


def modules(functions: Iterable[WorksheetFunction]) -> dict[str, str]:
    """Every standard module but the transport, by name."""
    functions = list(functions)
    return {
        "Functions": _module("Functions", "Option Explicit", *map(_wrapper, functions)),
        "Wizard": _module("Wizard", shipped("Wizard.bas").rstrip(), _descriptions(functions)),
        "Marshal": shipped("Marshal.bas"),
        "Ribbon": shipped("Ribbon.bas"),
    }


def argument_help(argument: Argument) -> str:
    return f"Optional. {argument.help}" if argument.optional else argument.help


def _module(name: str, *parts: str) -> str:
    return f'Attribute VB_Name = "{name}"\n{_NOTICE}\n' + "\n\n".join(parts) + "\n"


def _wrapper(function: WorksheetFunction) -> str:
    """Every argument is optional to VBA, so that a missing one gets a sentence and not a bare #VALUE!."""
    names = [f"{a.name}_" if a.name.lower() in _KEYWORDS else a.name for a in function.arguments]
    parameters = ", _\n        ".join(f"Optional {name} As Variant" for name in names)
    packed = ", _\n        ".join(f"XlmortPack({name})" for name in names)
    return (
        f"Public Function {function.name}({parameters}) As Variant\n"
        f'    {function.name} = XlmortFormula("{function.name}", Array({packed}))\n'
        "End Function"
    )


def _descriptions(functions: list[WorksheetFunction]) -> str:
    lines = ["Private Sub DescribeAll()", "    Dim hints() As Variant"]
    for function in functions:
        lines.append(f"    ReDim hints(0 To {len(function.arguments) - 1})")
        lines += [f"    hints({i}) = {_literal(argument_help(a))}" for i, a in enumerate(function.arguments)]
        lines.append(f'    Describe "{function.name}", "{CATEGORY}", {_literal(function.help)}, hints')
    return "\n".join([*lines, "End Sub"])


def _literal(text: str) -> str:
    """Help as a VBA expression in ASCII, which reads the same under every Windows code page."""
    text = " ".join(text.split())
    if len(text) > LONGEST_TEXT:
        raise ValueError(f"Excel's wizard shows at most {LONGEST_TEXT} characters of: {text}")
    quoted = '"' + text.replace('"', '""') + '"'
    return re.sub(r"[^ -~]", lambda found: f'" & ChrW({ord(found[0])}) & "', quoted)
