"""The boards that can be simulated, wired as `docs/hardware.md` says, and what their pins are joined to."""

from skna_sim.onboard import world
from skna_sim.onboard.ads1299 import Converter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

FALLING, RISING = 4, 8
_JOBS = ("cs", "cs2", "drdy", "start", "button", "trigger", "sck", "mosi", "miso")
_PICO = (17, 20, 21, 22, 14, 15, 18, 19, 16)
# Name, port, SPI bus, pins, MHz, and the µs that one channel's block takes: the instruction counts of
# `docs/kernels.md` at 1.5 cycles each.
BOARDS: "dict[str, tuple[str, str, int, tuple[Any, ...], int, int]]" = {
    "pico2_w": ("Raspberry Pi Pico 2 W with RP2350", "rp2", 0, _PICO, 150, 424),
    "pico_w": ("Raspberry Pi Pico W with RP2040", "rp2", 0, _PICO, 125, 15_840),
    "pyboard_d": ("PYBD-SF2W with STM32F722IEK", "stm32", 1, ("X5", "X4", "X3", "X2", "USR", "X1"), 120, 530),
    "nucleo_wb55": ("NUCLEO-WB55 with STM32WB55RGV6", "stm32", 1, ("D10", "D9", "D2", "D8", "SW1", "D3"), 64, 994),
}

machine_name, port, bus, _pins, clock_mhz, block_us = BOARDS[world.options["board"]]
pin_of = dict(zip(_JOBS, _pins), **world.options.get("wiring", {}))
chips = [
    Converter(index, world.options.get("chip_id", 0x3E), world.options.get("drift", 0.0))
    for index in range(world.options["chips"])
]
miso_stuck_at: "int | None" = None
drdy_cut = False
button_level = 1
on_first_start: "Callable[[int], None] | None" = None  # told the centre of the first sample

handlers: "dict[str, tuple[Callable[[Any], None], Any, int]]" = {}  # by job: the handler, its pin, its edges
_masked = 0
_waiting: "list[str]" = []  # edges that came while masked
_next_frame = 0
_random = 1


def job_of(pin: "int | str") -> "str | None":
    for job, wired in pin_of.items():
        if wired == pin:
            return job
    return None


def drdy_level() -> int:
    return 0 if not drdy_cut and chips[0].newest() > chips[0].last_read else 1


def edge(job: str, direction: int) -> None:
    """Run the pin's hard interrupt, as a port does: after a few µs, and with the heap locked."""
    global _random
    if job not in handlers:
        return
    handler, pin, edges = handlers[job]
    if not direction & edges:
        return
    if _masked:
        if job not in _waiting:
            depth = world.unlock_heap()
            _waiting.append(job)
            world.relock_heap(depth)
        return
    _random = (_random * 75 + 74) % 65537
    world.now += 2000 + _random % 10_000
    world.in_interrupt = True
    world.heap_lock()
    try:
        handler(pin)
    except Exception as error:  # noqa: BLE001  (a port prints it, and never calls the handler again)
        depth = world.unlock_heap()
        del handlers[job]
        world.violate("an interrupt handler raised %r" % error)
        world.relock_heap(depth)
    finally:
        world.heap_unlock()
        world.in_interrupt = False


def move_button() -> None:
    global button_level
    button_level ^= 1
    edge("button", RISING if button_level else FALLING)


def mask(on: bool) -> None:
    global _masked
    _masked += 1 if on else -1
    while _waiting and not _masked:
        job = _waiting.pop(0)
        if job in handlers:
            edge(job, handlers[job][2])


def _on_frame() -> None:
    global _next_frame
    _next_frame += 1
    world.edge_at = chips[0].ready_at(_next_frame)
    if not drdy_cut:
        edge("drdy", FALLING)


def _on_change() -> None:
    global _next_frame, on_first_start
    first = chips[0]
    _next_frame = 0
    world.edge_at = first.first_at
    for chip in chips[1:]:
        chip.set_clock(bool(first.registers[1] & 0x20))
    if on_first_start and first.first_at < world.NEVER:
        tell, on_first_start = on_first_start, None
        tell(first.first_at - 3 * first.period_ps // 2000)


chips[0].on_change = _on_change
world.on_edge = _on_frame
