"""32-bit ARM MicroPython under QEMU, on which the simulated board runs the bundle that a real one gets."""

import atexit
import functools
import hashlib
import json
import shutil
import sys
import tempfile
from pathlib import Path

import skna_sim
from skna.core import SknaError, require
from skna_sim.interpreter import Arm
from skna_tools.firmware import bundle, programs
from skna_tools.firmware.arm import build, mpy
from skna_tools.firmware.qemu import debian

# Debian 13 is the first with a MicroPython that loads today's .mpy files, and 12 the last whose QEMU takes plugins.
_MICROPYTHON_SUITE, _QEMU_SUITE = "trixie", "bookworm"
_COUNTER = Path(__file__).with_name("counter.c")


def is_installed() -> bool:
    return _folder().exists()


def install() -> Path:
    """Into the user's cache, unless it is there."""
    folder = _folder()
    if not folder.exists():
        require("ziglang", "firmware")
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            result = Path(scratch, "result")
            result.mkdir()
            debian.unpack("qemu-user", _QEMU_SUITE, debian.own_architecture(), result / "host")
            debian.unpack("micropython", _MICROPYTHON_SUITE, "armhf", result / "guest")
            (result / "guest/lib").symlink_to("usr/lib")
            compiler = [sys.executable, "-m", "ziglang", "cc", "-shared", "-fPIC", "-O2"]
            programs.run([*compiler, _COUNTER, "-o", result / "counter.so"], "Could not compile the counter:")
            result.rename(folder)
    return folder


def arm() -> Arm:
    """For `SimulatedBoard`."""
    if not is_installed():
        raise SknaError("This needs 32-bit ARM MicroPython. In the project's folder, run: make arm")
    host, guest = _folder() / "host", _folder() / "guest"
    (loader,) = host.glob("lib/*/ld-linux*")
    libraries = f"{loader.parent}:{host / 'usr' / loader.parent.relative_to(host)}"
    emulator = (loader, "--library-path", libraries, host / "usr/bin/qemu-arm", "-L", guest)
    return Arm(tuple(map(str, emulator)), guest / "usr/bin/micropython", _folder() / "counter.so", _compiled)


def _folder() -> Path:
    recipe = _COUNTER.read_bytes() + f"{_MICROPYTHON_SUITE} {_QEMU_SUITE}".encode()
    return programs.cache_dir() / f"qemu-{hashlib.sha256(recipe).hexdigest()[:16]}"


@functools.cache
def _compiled(board: str) -> Path:
    """A folder with the bundle and the stand-ins. This MicroPython's own compiler gets viper wrong on Thumb."""
    arch, stand_ins = bundle.ARCH_OF_BOARD[board], bundle.sources_in(Path(skna_sim.__path__[0], "onboard"))
    files = bundle.library(board, arch) | bundle.compile_all(stand_ins, arch)
    files["skna_sim/__init__.py"] = b""
    # The unix port keeps machine code outside its heap, and cannot load `asm_thumb`: see `onboard/native.py`.
    sizes = {
        bundle.module_name(name): mpy.machine_code_bytes(content)
        for name, content in files.items()
        if name.startswith("skna_device") and name.endswith(".mpy")
    }
    kernels = {}
    if module := files.pop(bundle.ARM_KERNELS, None):
        kernels = build.ENTRY_ARGUMENTS
        files |= {f"{name}.bin": code for name, code in zip(kernels, mpy.asm_functions(module), strict=True)}
    files["native.json"] = json.dumps({"sizes": sizes, "kernels": kernels}).encode()

    folder = Path(tempfile.mkdtemp(prefix="skna-arm-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder
