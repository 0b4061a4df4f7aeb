"""The boards that can be simulated, wired as `docs/hardware.md` says, and what their pins are joined to."""

from skna_sim.onboard import world
from skna_sim.onboard.ads1299 import Converter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

FALLING, RISING = 4, 8
CALL_NS = 2000  # the least that it takes Python to stop capture
_ZEROS, _ONES = bytes(64), b"\xff" * 64
_TEST_RATE = 6  # CONFIG1's code for 250 samples a second, at which the app tries its hardware, and no run is made
_JOBS = ("cs", "cs2", "drdy", "start", "button", "trigger", "sck", "mosi", "miso")
_PICO = (17, 20, 21, 22, 14, 15, 18, 19, 16)
# Name, port, SPI bus, pins and MHz.
BOARDS: "dict[str, tuple[str, str, int, tuple[Any, ...], int]]" = {
    "pico2_w": ("Raspberry Pi Pico 2 W with RP2350", "rp2", 0, _PICO, 150),
    "pico_w": ("Raspberry Pi Pico W with RP2040", "rp2", 0, _PICO, 125),
    "pyboard_d": ("PYBD-SF2W with STM32F722IEK", "stm32", 1, ("X5", "X4", "X3", "X2", "USR", "X1"), 120),
    "nucleo_wb55": ("NUCLEO-WB55 with STM32WB55RGV6", "stm32", 1, ("D10", "D9", "D2", "D8", "SW1", "D3"), 64),
}
# The optional parts, as `docs/sensors.md` and `docs/card.md` wire them. An stm32's buses have fixed pins.
_PICO_PARTS = {"sda": 4, "scl": 5, "tx": 0, "rx": 1, "belt": 27}
_PICO_PARTS.update(card_sck=10, card_mosi=11, card_miso=12, card_cs=13)
_PARTS: "dict[str, tuple[dict[str, Any], dict[str, Any]]]" = {
    "pico2_w": ({"i2c": 0, "uart": 0, "card": 1}, _PICO_PARTS),
    "pico_w": ({"i2c": 0, "uart": 0, "card": 1}, _PICO_PARTS),
    "pyboard_d": ({"i2c": 1, "uart": 1, "card": 2}, {"belt": "X12", "card_cs": "Y5"}),
    "nucleo_wb55": ({"i2c": 1, "uart": "LP1", "card": 2}, {"belt": "A1", "card_cs": "B12"}),
}

part_buses, _part_pins = _PARTS[world.options["board"]]
machine_name, port, bus, _pins, clock_mhz = BOARDS[world.options["board"]]
pin_of = dict(zip(_JOBS, _pins), **world.options.get("wiring", {}))
chips = [
    Converter(index, world.options.get("chip_id", 0x3E), world.options.get("drift", 0.0))
    for index in range(world.options["chips"])
]
miso_stuck_at: "int | None" = None
drdy_cut = False
# Where the option `wiring` gives these a pin, they are low until it is driven. Otherwise they are tied high.
_controls = {job: int(job not in pin_of) for job in ("reset", "pwdn", "clksel")}
pio_pins: "set[Any]" = set()  # the jobs whose pins the PIO has taken
button_level = 1
on_first_start: "Callable[[int], None] | None" = None  # told the centre of the first sample

handlers: "dict[str, tuple[Callable[[Any], None], Any, int]]" = {}  # by job: the handler, its pin, its edges
_least_us, _most_us = world.options.get("jitter_us") or (10, 50)  # how late an interrupt is
_state_machine: "Callable[[int], None] | None" = None  # told when DRDY fell
_masked = _halted = 0
_waiting: "list[str]" = []  # edges that came while masked
_next_frame = 0
_random = 1 + int(world.options.get("seed", 0)) % 65_000


def job_of(pin: "int | str") -> "str | None":
    for pins in (pin_of, _part_pins):
        for job, wired in pins.items():
            if wired == pin:
                return job
    return None


def drdy_level() -> int:
    return 0 if not drdy_cut and chips[0].newest() > chips[0].last_read else 1


def is_capturing() -> bool:
    return "drdy" in handlers or _state_machine is not None


def set_control(job: "str | None", level: int) -> None:
    if job == "start":
        for chip in chips:
            chip.set_start(bool(level))
    elif job in _controls:
        _controls[job] = level
        _apply_controls()


def _apply_controls() -> None:
    chips[0].set_clock(bool(_controls["pwdn"] and _controls["clksel"]))
    for chip in chips:
        chip.set_reset(bool(_controls["reset"]))


def exchange(sent: bytes, reply: bytearray, byte_ns: int, heard: bool = True) -> None:
    """One transfer with whichever chips are selected, starting now."""
    world.copy(reply, 0, _ZEROS, 0, len(reply))
    for chip in chips:
        if chip.selected and heard:
            chip.exchange(sent, reply, byte_ns)
    if miso_stuck_at is not None:
        world.copy(reply, 0, _ONES if miso_stuck_at else _ZEROS, 0, len(reply))


def listen_to_drdy(state_machine: "Callable[[int], None] | None") -> None:
    global _state_machine
    _state_machine = state_machine
    halt(0)


def halt(change: int) -> None:
    """Hold the state machine, or let it go on. It waits for DRDY's level, not its edge."""
    global _halted
    _halted += change
    if _state_machine and not _halted and not drdy_level():
        _state_machine(world.now)


def edge(job: str, direction: int) -> None:
    """Run the pin's hard interrupt, as a port does: a little late, and with the heap locked."""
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
    world.now += 1000 * (_least_us + (_most_us - _least_us + 1) * _random // 65537)
    while job == "drdy" and world.edge_at <= world.now:  # edges that come meanwhile make no interrupt of their own
        _await_next_frame()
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


def is_masked() -> bool:
    return _masked > 0


def mask(on: bool) -> None:
    global _masked
    _masked += 1 if on else -1
    while _waiting and not _masked:
        job = _waiting.pop(0)
        if job in handlers:
            edge(job, handlers[job][2])


def _await_next_frame() -> None:
    global _next_frame
    _next_frame += 1
    world.edge_at = chips[0].ready_at(_next_frame)


def _on_frame() -> None:
    fell_at = world.edge_at
    _await_next_frame()
    if drdy_cut:
        return
    if _state_machine and not _halted:
        _state_machine(fell_at)
    edge("drdy", FALLING)


def _on_change() -> None:
    global _next_frame, on_first_start
    first = chips[0]
    _next_frame = 0
    world.edge_at = first.first_at
    for chip in chips[1:]:
        chip.set_clock(bool(first.registers[1] & 0x20))
    if on_first_start and first.first_at < world.NEVER and first.registers[1] & 7 != _TEST_RATE:
        tell, on_first_start = on_first_start, None
        tell(first.first_at - 3 * first.period_ps // 2000)


_apply_controls()
chips[0].on_change = _on_change
world.on_edge = _on_frame
