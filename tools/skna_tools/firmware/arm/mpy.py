"""Take the machine code out of a compiled module. Ref: MicroPython's py/persistentcode.c, format 6."""

import io

from skna.core import SknaError

_ASM = 3


def asm_functions(mpy: bytes) -> list[bytes]:
    """The code of each function, in order, of a module that holds `asm_thumb` functions and nothing else."""
    stream = io.BytesIO(mpy)

    def number() -> int:
        value = 0
        while True:
            byte = stream.read(1)[0]
            value = value << 7 | byte & 0x7F
            if byte < 0x80:
                return value

    header = stream.read(4)
    strings, constants = number(), number()
    if header[:2] != b"M\x06" or constants:
        raise SknaError("The compiled kernels are not in .mpy format 6. Install the 'firmware' extra again.")
    for _ in range(strings):
        size = number()
        if not size & 1:  # odd: one of the firmware's own strings, with no text here
            stream.read(size // 2 + 1)
    stream.read(number() >> 3)  # the module's bytecode
    functions = []
    for _ in range(number()):
        kind_and_size = number()
        if kind_and_size & 7 != _ASM:
            raise SknaError("The compiled kernels hold other code. Delete the cache, and try again.")
        functions.append(stream.read(kind_and_size >> 3))
        for _ in ("scope flags", "arguments", "types"):
            number()
    return functions
