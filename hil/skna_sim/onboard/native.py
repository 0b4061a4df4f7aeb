"""Machine code on ARM MicroPython's unix port, made to behave as on a board. `skna_tools` writes the files."""

import builtins
import json
import sys

import ffi  # type: ignore[import-not-found]
import uctypes  # type: ignore[import-not-found]

from skna_sim.onboard import world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_READ_WRITE, _EXECUTE = 3, 4
_SHARED, _PRIVATE_ANONYMOUS = 0x01, 0x22
_mmap = ffi.open("libc.so.6").func("I", "mmap", "pIiiii")
_import: "Any" = builtins.__import__
_folder = world.options["compiled"]
with open(_folder + "/native.json") as _file:
    _facts = json.load(_file)
_sizes = [(name, size) for name, size in _facts.pop("sizes").items() if size]


class _Kernels:
    """The port cannot load `asm_thumb`, so the same bytes are called through `ffi`."""

    def __init__(self) -> None:
        for name, arguments in _facts["kernels"].items():
            with open("%s/%s.bin" % (_folder, name), "rb") as file:
                size = file.seek(0, 2)
                file.seek(0)
                address = _mmap(0, size, _READ_WRITE | _EXECUTE, _PRIVATE_ANONYMOUS, -1, 0)
                file.readinto(uctypes.bytearray_at(address, size))
            setattr(self, name, ffi.func("i", address | 1, "p" * arguments))  # the low bit marks Thumb code


def arm_kernels() -> "Any":
    """None for a board whose bundle has the viper kernels."""
    return _Kernels() if _facts["kernels"] else None


def map_file(path: str, size: int) -> bytearray:
    with open(path, "r+b") as file:
        return uctypes.bytearray_at(_mmap(0, size, _READ_WRITE, _SHARED, file.fileno(), 0), size)


def keep_code_in_heap() -> None:
    """A board loads machine code into its heap, and this port elsewhere. So each module gets ballast of that size."""
    builtins.__import__ = _import_with_ballast  # type: ignore[assignment]


def _import_with_ballast(*arguments: "Any") -> "Any":
    imported = _import(*arguments)
    for name, size in _sizes:
        module = sys.modules.get(name)
        if module and not hasattr(module, "ballast"):
            module.ballast = bytearray(size)  # type: ignore[attr-defined]
    return imported
