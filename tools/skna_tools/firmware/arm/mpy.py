"""Find the machine code in a compiled module. Ref: MicroPython's py/persistentcode.c, format 6."""

import io
from collections.abc import Iterator

from skna.core import SknaError

_BYTECODE, _ASM = 0, 3
_NUMBERS_AFTER_CODE = (0, 1, 1, 3)  # by its kind: bytecode, native, viper, asm
_STR, _BYTES, _TUPLE = 5, 6, 10  # kinds of constant; those between are numbers as text, and those below have no data


def asm_functions(mpy: bytes) -> list[bytes]:
    """The code of each `asm_thumb` function, in order."""
    return [code for kind, code in _Reader(mpy).module() if kind == _ASM]


def machine_code_bytes(mpy: bytes) -> int:
    return sum(len(code) for kind, code in _Reader(mpy).module() if kind != _BYTECODE)


class _Reader(io.BytesIO):
    def module(self) -> Iterator[tuple[int, bytes]]:
        """The kind and the code of the module and of each function in it."""
        if self.read(4)[:2] != b"M\x06":
            raise SknaError("The compiled app is not in .mpy format 6. Install the 'firmware' extra again.")
        strings, constants = self._number(), self._number()
        for _ in range(strings):
            size = self._number()
            if not size & 1:  # odd: one of the firmware's own strings, with no text here
                self.read(size // 2 + 1)
        for _ in range(constants):
            self._skip_constant()
        return self._functions()

    def _functions(self) -> Iterator[tuple[int, bytes]]:
        header = self._number()
        kind, has_children = header & 3, header & 4
        yield kind, self.read(header >> 3)
        for _ in range(_NUMBERS_AFTER_CODE[kind]):
            self._number()
        for _ in range(self._number() if has_children else 0):
            yield from self._functions()

    def _skip_constant(self) -> None:
        kind = self.read(1)[0]
        if kind == _TUPLE:
            for _ in range(self._number()):
                self._skip_constant()
        elif kind >= _STR:
            self.read(self._number() + (kind <= _BYTES))

    def _number(self) -> int:
        value = 0
        while True:
            byte = self.read(1)[0]
            value = value << 7 | byte & 0x7F
            if byte < 0x80:
                return value
