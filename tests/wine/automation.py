"""Under wine: VBA's values as real VARIANTs, and late-bound calls through a real IDispatch.

It is written on oleaut32 alone, so that pywin32's conversions are tested and not merely mirrored.
"""

import ctypes
from ctypes import POINTER, byref, c_long, c_uint, c_void_p, c_wchar_p
from itertools import product

from pyopenvba.interpreter._objects import VBAObject
from pyopenvba.interpreter._values import EMPTY, VBAArray, VBAErrorValue, VBAInt, error

VT_EMPTY, VT_I2, VT_I4, VT_R8, VT_BSTR, VT_DISPATCH, VT_ERROR, VT_BOOL = 0, 2, 3, 5, 8, 9, 10, 11
VT_VARIANT, VT_ARRAY = 12, 0x2000
METHOD_OR_GET = 3

oleaut = ctypes.WinDLL("oleaut32")
oleaut.SysAllocString.restype = oleaut.SafeArrayCreate.restype = c_void_p


class Value(ctypes.Union):
    _fields_ = (
        ("short", ctypes.c_short),
        ("long", c_long),
        ("double", ctypes.c_double),
        ("pointer", c_void_p),
    )


class Variant(ctypes.Structure):
    _fields_ = (("type", ctypes.c_ushort), ("value", Value), ("record", c_void_p))


class Parameters(ctypes.Structure):
    _fields_ = (("values", POINTER(Variant)), ("names", c_void_p), ("count", c_uint), ("named", c_uint))


class ComObject(VBAObject):
    def __init__(self, pointer):
        self.pointer = pointer

    def _method(self, slot, *arguments):
        address = ctypes.cast(self.pointer, POINTER(POINTER(c_void_p)))[0][slot]
        method = ctypes.WINFUNCTYPE(c_long, *[c_void_p] * (1 + len(arguments)))(address)
        return method(self.pointer, *arguments)

    def vba_get(self, name, args=(), named=None):
        null, member, result = byref((c_long * 4)()), c_long(), Variant()
        values = (Variant * len(args))(*map(to_variant, reversed(args)))
        call = byref(Parameters(values, None, len(args), 0))
        exception = byref((c_void_p * 8)())
        failure = self._method(5, null, byref(c_wchar_p(name)), 1, 0, byref(member)) or self._method(
            6, member.value, null, 0, METHOD_OR_GET, call, byref(result), exception, byref(c_uint())
        )
        if failure:
            raise error(failure, "Automation error")
        return from_variant(result)


def _subscripts(bounds):
    return [list(index) for index in product(*(range(low, high + 1) for low, high in bounds))]


def to_variant(value):
    if isinstance(value, VBAArray):
        sizes = [number for low, high in value.bounds for number in (high - low + 1, low)]
        array = c_void_p(oleaut.SafeArrayCreate(VT_VARIANT, value.dimensions, (c_long * len(sizes))(*sizes)))
        for index in _subscripts(value.bounds):
            oleaut.SafeArrayPutElement(array, (c_long * 2)(*index), byref(to_variant(value.get(index))))
        return Variant(VT_ARRAY | VT_VARIANT, Value(pointer=array))
    if isinstance(value, VBAErrorValue):
        return Variant(VT_ERROR, Value(long=0x800A0000 + value.number))
    if isinstance(value, ComObject):
        return Variant(VT_DISPATCH, Value(pointer=value.pointer))
    if isinstance(value, str):
        return Variant(VT_BSTR, Value(pointer=oleaut.SysAllocString(value)))
    if isinstance(value, bool):
        return Variant(VT_BOOL, Value(short=-value))
    if isinstance(value, VBAInt):
        return Variant(VT_I2 if value.kind == "Integer" else VT_I4, Value(long=value))
    return Variant(VT_EMPTY) if value is EMPTY else Variant(VT_R8, Value(double=value))


def from_variant(variant):
    value = variant.value
    if variant.type == VT_ARRAY | VT_VARIANT:
        return _from_array(c_void_p(value.pointer))
    return {
        VT_EMPTY: lambda: EMPTY,
        VT_R8: lambda: value.double,
        VT_BSTR: lambda: ctypes.wstring_at(value.pointer),
        VT_DISPATCH: lambda: ComObject(value.pointer),
        VT_BOOL: lambda: bool(value.short),
    }[variant.type]()


def _from_array(pointer):
    low, high, bounds = c_long(), c_long(), []
    for dimension in range(1, oleaut.SafeArrayGetDim(pointer) + 1):
        oleaut.SafeArrayGetLBound(pointer, dimension, byref(low))
        oleaut.SafeArrayGetUBound(pointer, dimension, byref(high))
        bounds.append((low.value, high.value))
    array = VBAArray(bounds)
    for index in _subscripts(bounds):
        item = Variant()
        oleaut.SafeArrayGetElement(pointer, (c_long * 2)(*index), byref(item))
        array.set(index, from_variant(item))
    return array
