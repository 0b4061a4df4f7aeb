"""Compile the C kernels, and wrap them as a MicroPython module that stock firmware can import."""

import functools
import hashlib
import json
import shutil
import struct
import sys
import tempfile
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from skna.core import require
from skna_device.dsp import kernels
from skna_device.dsp.kernels import notch, peaks
from skna_tools.firmware import programs
from skna_tools.firmware.arm import source

ENTRY_ARGUMENTS = {"prefilter": 4, "envelope": 4, "mobility": 2, "notch": 3, "peaks": 3}
ENTRY_ARGUMENTS |= {"pack": 4, "store": 4, "frame": 4}
# The wrapper ahead of the C: MicroPython's push (2 bytes), a call (4), a jump (4), and padding to a word.
WRAPPER_BYTES = 12

_C = Path(__file__).with_name("csrc")
_FLAGS = (
    # Code for the M4 with its FPU also runs on the M7 and the M33.
    *("-target", "thumb-freestanding-eabihf", "-mcpu=cortex_m4+vfp4d16sp"),
    *("-O2", "-fropi", "-fno-math-errno", "-fomit-frame-pointer", "-fno-stack-protector"),
    *("-ffunction-sections", "-nostdlib", "-g", "-Wall", "-Werror", "-DARM_MATH_LOOPUNROLL"),
    # Unroll the FIR's loop over taps in full wherever their number is known.
    *("-mllvm", "-unroll-threshold=900"),
)


@dataclass(frozen=True)
class ArmKernels:
    """A finished build, in the user's cache."""

    folder: Path

    def mpy(self, arch: str = "armv7emsp") -> Path:
        return self.folder / f"{arch}.mpy"

    @property
    def licence(self) -> Path:
        return self.folder / "LICENSE"

    def symbols(self) -> dict[str, dict[str, int]]:
        """For each kernel, where its C functions start, counted from the start of its MicroPython function."""
        symbols: dict[str, dict[str, int]] = json.loads((self.folder / "symbols.json").read_text())
        return symbols


@functools.cache
def built(compact: bool = False) -> ArmKernels:
    """Build the kernels, unless the cache has them from the same source and tools. Compact ones are slower."""
    for module in ("ziglang", "mpy_cross", "elftools"):
        require(module, "firmware")
    folder = _folder(compact)
    if not folder.exists():
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            result = _build(Path(scratch), compact)
            try:
                result.rename(folder)
            except OSError:
                if not folder.exists():  # otherwise another process got there first
                    raise
    return ArmKernels(folder)


def _defines(compact: bool) -> list[str]:
    constants = vars(kernels) | vars(notch) | vars(peaks) | {"COMPACT": int(compact)}
    return [f"-D{name}={value}" for name, value in constants.items() if type(value) is int and name[0] != "_"]


def is_built() -> bool:
    return _folder(compact=False).exists()


def _folder(compact: bool) -> Path:
    return programs.cache_dir() / f"arm-{_fingerprint(compact)}"


def _fingerprint(compact: bool) -> str:
    tools = [metadata.version(name) for name in ("ziglang", "mpy-cross")]
    digest = hashlib.sha256(repr([source.SHA256, tools, _defines(compact)]).encode())
    for path in [Path(__file__), *sorted(_C.rglob("*.*"))]:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _build(scratch: Path, compact: bool) -> Path:
    source.extract(scratch / "cmsis")
    result = ArmKernels(scratch / "result")
    result.folder.mkdir()
    module, symbols = "", {}
    for name, arguments in ENTRY_ARGUMENTS.items():
        code, starts = _compile(name, scratch, compact)
        module += _wrap(name, arguments, code, starts[name])
        symbols[name] = {function: WRAPPER_BYTES + start for function, start in starts.items()}
    (scratch / "arm.py").write_text(module)
    for arch in ("armv7emsp", "armv7emdp"):
        programs.compile_mpy(scratch / "arm.py", result.mpy(arch), arch, "skna_device/dsp/kernels/arm.py")
    (result.folder / "symbols.json").write_text(json.dumps(symbols))
    shutil.copy(scratch / "cmsis" / "LICENSE", result.licence)
    return result.folder


def _compile(name: str, scratch: Path, compact: bool) -> tuple[bytes, dict[str, int]]:
    elf = scratch / f"{name}.elf"
    folders = ("Include", "PrivateInclude", "Source/FilteringFunctions")
    includes = [f"-I{_C / 'include'}", *(f"-I{scratch / 'cmsis' / folder}" for folder in folders)]
    linking = ["-T", str(_C / "link.ld"), "-Wl,--gc-sections", f"-Wl,-e,{name}"]
    programs.run(
        [
            sys.executable,
            "-m",
            "ziglang",
            "cc",
            *_FLAGS,
            *_defines(compact),
            *includes,
            *linking,
            _C / f"{name}.c",
            "-o",
            elf,
        ],
        f"Could not compile the {name} kernel:",
        cwd=scratch,
    )
    with elf.open("rb") as file:
        image = require("elftools.elf.elffile", "firmware").ELFFile(file)
        starts = {
            symbol.name: symbol["st_value"] & ~1  # the low bit marks Thumb code
            for symbol in image.get_section_by_name(".symtab").iter_symbols()
            if symbol["st_info"]["type"] == "STT_FUNC"
        }
        return image.get_section_by_name(".text").data(), starts


def _wrap(name: str, arguments: int, code: bytes, entry: int) -> str:
    """The source of an `asm_thumb` function that calls `code` at `entry` and then jumps over it."""
    halfwords = struct.unpack(f"<{len(code) // 2}H", code)
    # The assembler's own `b` reaches only 2 KB, so this is a B.W by hand (Armv7-M manual, encoding T4).
    distance = (len(code) + 2) // 2
    lines = ["bl(entry)", f"data(2, {0xF000 | distance >> 11}, {0xB800 | distance & 0x7FF})", "align(4)"]
    for index, halfword in enumerate(halfwords):
        if 2 * index == entry:
            lines.append("label(entry)")
        lines.append(f"data(2, {halfword})")
    registers = ", ".join(f"r{number}" for number in range(arguments))
    return f"@micropython.asm_thumb\ndef {name}({registers}):\n" + "".join(f"    {line}\n" for line in lines)
