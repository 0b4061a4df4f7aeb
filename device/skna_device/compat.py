"""Lets the board's modules run on CPython too: the host shares some, and the simulated board may run all.

On CPython a viper function is an ordinary one, whose pointers are the buffers themselves.
"""

import json
import sys
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    ptr8 = Any
    ptr32 = Any
    # The stubs give ticks a type of their own, which no array can hold.
    time: Any
else:
    import time

    ptr8 = ptr32 = lambda buffer: buffer

if TYPE_CHECKING or sys.implementation.name == "micropython":  # Adafruit's Blinka gives CPython one that has no viper
    import micropython
else:

    class micropython:
        const = int
        viper = native = staticmethod(lambda function: function)


const = micropython.const

__all__ = ["as_words", "borrow", "const", "dump_json", "micropython", "ptr8", "ptr32", "time", "zeros"]

_TIGHT = (",", ":")


def as_words(buffer: bytearray) -> "Any":
    """The same memory, for a viper function's `ptr32`."""
    view: Any = memoryview(buffer)
    return view.cast("I") if hasattr(view, "cast") else buffer


def zeros(typecode: str, count: int) -> "array[int]":
    # From a sized iterable, MicroPython allocates the array once and exactly.
    values = array(typecode, range(count))
    for i in range(count):
        values[i] = 0
    return values


def dump_json(fields: "Any", stream: "Any") -> None:
    """To a stream of bytes. On MicroPython that builds no text on the way."""
    if sys.implementation.name == "micropython":
        json.dump(fields, stream, separators=_TIGHT)  # type: ignore[call-overload, unused-ignore]
    else:
        stream.write(json.dumps(fields, separators=_TIGHT).encode())


def borrow(name: str) -> "Any":
    """A module of the app that nothing else holds, so that the heap gets its code back afterwards."""
    path = "skna_device." + name
    __import__(path)
    package, last = path.rsplit(".", 1)
    delattr(sys.modules[package], last)
    return sys.modules.pop(path)
