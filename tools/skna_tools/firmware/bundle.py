"""The app, compiled for one architecture, as files that `mpremote mip` or `skna flash` can install."""

import json
import tempfile
from pathlib import Path

import skna_coeffs
import skna_device
from skna.core import SknaError
from skna_tools.firmware import programs
from skna_tools.firmware.arm import build as arm
from skna_tools.firmware.shrink import shrink

ARCH_OF_BOARD = {"pico2_w": "armv7emsp", "pico_w": "armv6m", "pyboard_d": "armv7emsp", "nucleo_wb55": "armv7emsp"}
# By the number that `sys.implementation._mpy` holds. Ref: MicroPython's py/persistentcode.h.
ARCHES = {2: "x64", 4: "armv6m", 5: "armv7m", 6: "armv7em", 7: "armv7emsp", 8: "armv7emdp", 11: "rv32imc"}
PACKAGES = ("skna_coeffs", "skna_device")
MAIN = Path(skna_device.__file__).with_name("main.py")
ARM_KERNELS = "skna_device/dsp/kernels/arm.mpy"
_COMPACT_BOARDS = ("nucleo_wb55",)  # whose heap has no room for unrolled filters

_NOTICE = """\
skna_device/dsp/kernels/arm.mpy holds compiled code of CMSIS-DSP, Copyright Arm Limited or its affiliates,
under the licence below.

"""


def kernels_for(arch: str) -> str:
    """The ARM kernels need the DSP instructions and an FPU."""
    return "arm" if arch in ("armv7emsp", "armv7emdp") else "viper"


def library(board: str, arch: str) -> dict[str, bytes]:
    """Every file that goes under the board's `lib`, by its path there."""
    if arch not in ARCHES.values():
        raise SknaError(f"The app cannot be built for '{arch}'. Use one of: {', '.join(ARCHES.values())}.")
    coeffs = Path(skna_coeffs.__path__[0])
    files = {f"skna_coeffs/{profile.name}": profile.read_bytes() for profile in sorted(coeffs.glob("*.json"))}
    files |= compile_all(_shrunk(sources_in(coeffs) | sources_in(MAIN.parent)), arch)
    if kernels_for(arch) == "arm":
        del files["skna_device/dsp/kernels/viper.mpy"], files["skna_device/dsp/kernels/wire.mpy"]
        kernels = arm.built(compact=board in _COMPACT_BOARDS)
        files[ARM_KERNELS] = kernels.mpy(arch).read_bytes()
        files["skna_device/dsp/kernels/NOTICE.txt"] = _NOTICE.encode() + kernels.licence.read_bytes()
    return files


def sources_in(folder: Path) -> dict[str, str]:
    """The modules in a package's folder, by their paths from the top of the package."""
    top = next(parent for parent in folder.parents if not (parent / "__init__.py").exists())
    found = (path for path in sorted(folder.rglob("*.py")) if path != MAIN)
    return {path.relative_to(top).as_posix(): path.read_text("utf-8") for path in found}


def module_name(path: str) -> str:
    return path.rpartition(".")[0].removesuffix("/__init__").replace("/", ".")


def compile_all(sources: dict[str, str], arch: str) -> dict[str, bytes]:
    files = {}
    with tempfile.TemporaryDirectory() as scratch:
        source, compiled = Path(scratch, "module.py"), Path(scratch, "module.mpy")
        for path, text in sources.items():
            source.write_text(text, "utf-8")
            programs.compile_mpy(source, compiled, arch, module_name(path))  # a name that the heap holds anyway
            files[path.removesuffix(".py") + ".mpy"] = compiled.read_bytes()
    return files


def _shrunk(sources: dict[str, str]) -> dict[str, str]:
    shrunk = shrink({module_name(path): text for path, text in sources.items()})
    return {path: shrunk[module_name(path)] for path in sources}


def bundle(board: str, arch: str) -> dict[str, bytes]:
    """`main.py` is not in the package, because mip would replace the user's own without a word."""
    files = library(board, arch)
    package = {"version": skna_device.VERSION, "urls": [[name, name] for name in files], "deps": []}
    return {**files, "main.py": MAIN.read_bytes(), "package.json": json.dumps(package, indent=1).encode()}
