"""Lets the board's modules run on CPython too: the host shares some, and the simulated board may run all.

On CPython a viper function is an ordinary one, whose pointers are the buffers themselves.
"""

import gc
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

__all__ = [
    "GARBAGE_BYTES",
    "Borrowed",
    "Plain",
    "as_words",
    "borrow",
    "const",
    "dump_json",
    "micropython",
    "ptr8",
    "ptr32",
    "time",
    "zeros",
]

# While lasting objects are made, the collector runs after this much. Or garbage would scatter them over the heap, and
# leave no large piece free.
GARBAGE_BYTES = const(4096)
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


class Plain:
    """For fields that must outlast the borrowed code that read them."""


class Borrowed:
    """The app's modules that are first imported inside this `with` are forgotten at its end.

    The heap gets their code back once nothing that they made is left. The small boards could not hold it all.
    """

    def __enter__(self) -> None:
        self._before = list(sys.modules)

    def __exit__(self, *_: object) -> None:
        for name in sorted(sys.modules, reverse=True):  # so a package goes after its modules
            if name not in self._before and name.split(".")[0] in ("skna_device", "skna_coeffs"):
                del sys.modules[name]
                package, _dot, last = name.rpartition(".")
                if hasattr(sys.modules.get(package), last):
                    delattr(sys.modules[package], last)


def borrow(module: str, function: str, *arguments: "Any") -> "Any":
    """Call a function of one of the app's modules, and forget the code that this loaded."""
    gc.collect()  # so that it goes into the gaps that the last left
    with Borrowed():
        return getattr(__import__("skna_device." + module, None, None, [function]), function)(*arguments)  # type: ignore[arg-type]
