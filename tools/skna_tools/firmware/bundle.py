"""The app, compiled for one architecture, as files that `mpremote mip` or `skna flash` can install."""

import json
import tempfile
from pathlib import Path

import skna_coeffs
import skna_device
from skna.core import SknaError
from skna_tools.firmware import programs
from skna_tools.firmware.arm import build as arm

ARCH_OF_BOARD = {"pico2_w": "armv7emsp", "pico_w": "armv6m", "pyboard_d": "armv7emsp", "nucleo_wb55": "armv7emsp"}
# By the number that `sys.implementation._mpy` holds. Ref: MicroPython's py/persistentcode.h.
ARCHES = {2: "x64", 4: "armv6m", 5: "armv7m", 6: "armv7em", 7: "armv7emsp", 8: "armv7emdp", 11: "rv32imc"}
PACKAGES = ("skna_coeffs", "skna_device")
MAIN = Path(skna_device.__file__).with_name("main.py")
ARM_KERNELS = "skna_device/dsp/kernels/arm.mpy"

_NOTICE = """\
skna_device/dsp/kernels/arm.mpy holds compiled code of CMSIS-DSP, Copyright Arm Limited or its affiliates,
under the licence below.

"""


def kernels_for(arch: str) -> str:
    """The ARM kernels need the DSP instructions and an FPU."""
    return "arm" if arch in ("armv7emsp", "armv7emdp") else "viper"


def library(arch: str) -> dict[str, bytes]:
    """Every file that goes under the board's `lib`, by its path there."""
    if arch not in ARCHES.values():
        raise SknaError(f"The app cannot be built for '{arch}'. Use one of: {', '.join(ARCHES.values())}.")
    files: dict[str, bytes] = {}
    for package in (skna_coeffs, skna_device):
        files |= compiled_package(Path(package.__path__[0]), arch)
    if kernels_for(arch) == "arm":
        del files["skna_device/dsp/kernels/viper.mpy"], files["skna_device/dsp/kernels/wire.mpy"]
        files[ARM_KERNELS] = arm.built().mpy(arch).read_bytes()
        files["skna_device/dsp/kernels/NOTICE.txt"] = _NOTICE.encode() + arm.built().licence.read_bytes()
    return files


def compiled_package(folder: Path, arch: str) -> dict[str, bytes]:
    """The modules and profiles in a package's folder, by their paths from the top of the package."""
    top = next(parent for parent in folder.parents if not (parent / "__init__.py").exists())
    files = {}
    with tempfile.TemporaryDirectory() as scratch:
        compiled = Path(scratch, "module.mpy")
        for source in sorted([*folder.rglob("*.py"), *folder.glob("*.json")]):
            name = source.relative_to(top).as_posix()
            if source.suffix == ".json":
                files[name] = source.read_bytes()
            elif source != MAIN:
                programs.compile_mpy(source, compiled, arch, name)
                files[name.removesuffix(".py") + ".mpy"] = compiled.read_bytes()
    return files


def bundle(arch: str) -> dict[str, bytes]:
    """`main.py` is not in the package, because mip would replace the user's own without a word."""
    files = library(arch)
    package = {"version": skna_device.VERSION, "urls": [[name, name] for name in files], "deps": []}
    return {**files, "main.py": MAIN.read_bytes(), "package.json": json.dumps(package, indent=1).encode()}
