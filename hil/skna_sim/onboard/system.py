"""Stands in for `sys`: the board's name, and its console."""

import io
import sys as _real

from skna_sim.onboard import usb, wiring, world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

stdin = stdout = usb.port
platform = "rp2" if wiring.port == "rp2" else "pyboard"


class implementation:
    name = _real.implementation.name
    version = tuple(world.options.get("micropython", _real.implementation.version))
    cache_tag = getattr(_real.implementation, "cache_tag", None)
    _mpy = getattr(_real.implementation, "_mpy", 0)
    _machine = wiring.machine_name + ", simulated"


def print_exception(error: BaseException) -> None:
    usb.print_text(describe(error))


def describe(error: BaseException) -> str:
    text = io.StringIO()
    if world.MICROPYTHON:
        _real.print_exception(error, text)  # type: ignore[attr-defined]
    else:
        import traceback

        traceback.print_exception(error, file=text)
    return text.getvalue()


def __getattr__(name: str) -> "Any":
    return getattr(_real, name)
