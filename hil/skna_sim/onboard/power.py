"""Switch the simulated board on: install the stand-ins, and run its `main.py`, again after each reset."""

import gc
import sys
import time

from skna_sim.onboard import (
    bluetooth,
    clock,
    costs,
    entropy,
    faults,
    machine,
    messages,
    pyb,
    rp2,
    stm,
    storage,
    system,
    usb,
    wiring,
    world,
)
from skna_sim.onboard.parts import buses, sdcard

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RESTART_NS = 300_000_000
_NAMES_AT_ONCE, _TABLE_BYTES = 50, 8000  # that size of table holds 1280, which is more than the app has
_ON_ARM = "compiled" in world.options
_baseline = 0
_ballast: "list[bytearray]" = []

if _ON_ARM:
    from skna_sim.onboard import boundary, native
if "counter" in world.options:
    from skna_sim.onboard import meter


class _Collector:
    """CPython's heap says nothing about a board's. A roomy heap needs no threshold, and boots faster without."""

    collect: "Any" = staticmethod(gc.collect) if world.MICROPYTHON else staticmethod(lambda: None)
    mem_free = staticmethod(getattr(gc, "mem_free", lambda: 1 << 20))
    threshold = staticmethod(lambda _: None)


def _heap_bytes() -> int:
    if not world.MICROPYTHON:
        return 0
    gc.collect()
    return gc.mem_alloc()  # type: ignore[attr-defined]


def _inspect(_payload: bytes) -> None:
    if "counter" in world.options:
        world.note(meter=meter.read())
    world.note(
        heap_bytes=_heap_bytes() - _baseline,
        violations=world.violations,
        registers=[list(chip.registers) for chip in wiring.chips],
        watchdog=bool(machine.WDT.running or pyb.timers),
        ticks_us=clock.ticks_us(),
        ble={key: getattr(bluetooth.stack, key) for key in ("most_queued", "table_bytes", "sent_bytes")},
    )


def _install_kernels() -> None:
    import skna_device.dsp.kernels

    real = native.arm_kernels() if _ON_ARM else None
    name = "arm" if real else "viper"
    if not world.MICROPYTHON:
        from skna.board import CmsisKernels

        real = CmsisKernels()
    elif not real:
        real = __import__("skna_device.dsp.kernels.viper").dsp.kernels.viper
    # Where instructions or the heap are measured, the model of time would only get in the way.
    stand_in: Any = real
    if "counter" not in world.options and "heap_kb" not in world.options:
        stand_in = costs.Kernels(real)
        costs.charge_blocks()
    sys.modules["skna_device.dsp.kernels." + name] = stand_in
    setattr(skna_device.dsp.kernels, name, stand_in)


def _fence_stand_ins() -> None:
    """All that the app may call while it streams."""
    clock.ticks_diff, clock.ticks_add = time.ticks_diff, time.ticks_add  # type: ignore[attr-defined]
    for owner, names in (
        (clock, "ticks_us ticks_ms sleep_us sleep_ms"),
        (costs, "spend"),
        (machine, "disable_irq enable_irq"),
        (machine.Pin, "__call__ on off"),
        (machine.SPI, "write_readinto"),
        (machine.ADC, "read_u16"),
        (machine.I2C, "readfrom_mem_into writeto_mem"),
        (machine.UART, "any readinto"),
        (machine.WDT, "feed"),
        (type(machine.mem32), "__getitem__ __setitem__"),
        (usb.poll, "ipoll"),
        (type(usb.port), "readinto write"),
        (type(bluetooth.stack), "gatts_notify gatts_write"),
    ):
        boundary.fence(boundary.OUTSIDE, owner, names)


def _start_a_table_of_names() -> None:
    """MicroPython doubles that table as it fills. The app must not pay for a doubling that the stand-ins brought on."""
    for number in range(0, 1 << 16, _NAMES_AT_ONCE):
        before = _heap_bytes()
        for each in range(number, number + _NAMES_AT_ONCE):
            hasattr(world, "n%d" % each)
        if _heap_bytes() - before > _TABLE_BYTES:
            return


def _limit_heap(size: int) -> None:
    _start_a_table_of_names()
    gc.collect()
    _ballast.append(bytearray(gc.mem_free() - size))  # type: ignore[attr-defined]
    native.keep_code_in_heap()


def _install_stand_ins() -> None:
    modules: dict[str, Any] = {"machine": machine, "time": clock, "select": usb, "sys": system}
    modules.update(bluetooth=bluetooth, vfs=storage, os=entropy)
    modules.update({"rp2": rp2} if wiring.port == "rp2" else {"pyb": pyb, "stm": stm})
    if not world.options.get("no_card_driver"):
        modules["sdcard"] = sdcard
    if "heap_kb" not in world.options:
        modules["gc"] = _Collector
    if not world.MICROPYTHON:
        __import__("skna.board.cmsis")  # NumPy and SciPy need the real modules,
        del sys.modules["skna_device.compat"]  # and the app the stand-ins
    if _ON_ARM:
        _fence_stand_ins()
    sys.modules.update(modules)
    storage.install()
    if not world.MICROPYTHON:
        __import__("skna_device.compat", fromlist=["micropython"]).micropython.RingIO = bluetooth.RingIO


def _lock_heap_around(owner: "Any", name: str) -> None:
    method = getattr(owner, name)

    def locked(self: "Any", argument: "Any" = owner) -> "Any":
        world.heap_lock()
        try:
            return method(self) if argument is owner else method(self, argument)
        finally:
            world.heap_unlock()

    setattr(owner, name, locked)


def _restart(power_cut: bool) -> None:
    world.note(reset=True)
    machine.WDT.running = world.pending = None
    world.stuck_until = 0
    pyb.timers.clear()
    rp2.reset()
    bluetooth.stack.active(False)
    bluetooth.stack.leaked.clear()
    wiring.handlers.clear()
    usb.port.open = usb.port.takes_what_fits = False
    usb.port.filled = 0
    for chip in wiring.chips:
        chip.set_start(False)
        if power_cut:
            chip.power_on(chip.index == 0)
    for part in buses.on_i2c.values() if power_cut else ():
        part.power_on()
    world.spend(_RESTART_NS)


def run() -> None:
    global _baseline
    _install_stand_ins()
    world.receivers[messages.INSPECT] = _inspect
    faults.arm(world.options.get("faults", []), world.options.get("spells", []))
    if "heap_kb" in world.options:
        _limit_heap(1000 * world.options["heap_kb"])
    _baseline = _heap_bytes()
    try:
        _install_kernels()
    except ImportError:
        pass  # the app is not installed, and main.py may be another program
    if "backlog_kb" in world.options:
        name = "skna_device.boards." + world.options["board"]
        __import__(name)
        sys.modules[name].Board.backlog_bytes = 1024 * world.options["backlog_kb"]
    if world.options.get("lock_heap"):
        from skna_device.link.endpoint import Link
        from skna_device.run import Run

        _lock_heap_around(Run, "poll")
        _lock_heap_around(Run, "count_busy")
        _lock_heap_around(Link, "send")
    with open("main.py") as file:
        program = file.read()
    if "counter" in world.options:
        meter.start()
    reset = None
    while True:
        try:
            if reset:
                _restart(reset.power_cut)
                gc.collect()
            exec(program, {"__name__": "__main__", "print": lambda text: usb.print_text("%s\n" % text)})
            ending = ""
        except world.Reset as error:
            reset = world.Reset(error.power_cut)
            continue
        except (Exception, KeyboardInterrupt) as error:  # noqa: BLE001  (a port prints it, and starts the REPL)
            ending = system.describe(error)
        usb.print_text(ending)
        usb.flush()
        _inspect(b"")
        world.note(ended=ending)
        return
