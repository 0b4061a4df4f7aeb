"""Stands in for `rp2`: the first PIO, and DMA. Ref: MicroPython's ports/rp2/rp2_pio.c and modules/rp2.py."""

from skna_sim.onboard import dma, pio, wiring, world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from skna_sim.onboard.machine import Pin

DMA = dma.DMA
_MEMORY_WORDS = 32
_FIFO_WORDS = 4
_RX_REQUESTS = 4  # follow those of the four TX FIFOs

memory_taken = False  # by other code
_loaded: "list[_Program]" = []
_machines: "dict[int, _Machine]" = {}


class _Program:
    def __init__(self, sideset_init: "list[int]", set_init: int, out_init: int, autopush: bool) -> None:
        if not autopush:
            raise ValueError("only autopush is modelled")
        self.first_levels = {"side": sideset_init, "set": (set_init,), "out": (out_init,)}
        self.words: list[int] = []
        self.sides = 0
        self.traced: tuple[Any, pio.Pass] | None = None

    def word(self, code: int) -> "_Program":
        self.words.append(code)
        return self

    def side(self, value: int) -> None:
        self.sides += 1
        self.words[-1] |= value << 13 - len(self.first_levels["side"])


def asm_pio(**settings: "Any") -> "Callable[[Any], _Program]":
    """Of its assembler, only `word` and `side`."""

    def assemble(function: "Any") -> _Program:
        program = _Program(**settings)
        function.__globals__["word"] = program.word
        function()
        del function.__globals__["word"]
        if program.sides != len(program.words):
            raise ValueError("optional side-set is not modelled")
        return program

    return assemble


class PIO:
    OUT_LOW, OUT_HIGH = 2, 3

    def __init__(self, number: int) -> None:
        if number:
            raise ValueError("the radio's driver uses the last PIO, and only the first is modelled")

    def add_program(self, program: _Program) -> None:
        if memory_taken or sum(len(each.words) for each in _loaded + [program]) > _MEMORY_WORDS:
            raise OSError(12, "ENOMEM")
        _loaded.append(program)

    def remove_program(self, program: _Program) -> None:
        _loaded.remove(program)


def StateMachine(number: int) -> "_Machine":
    PIO(number // 4)
    return _machines.setdefault(number, _Machine(number))


class _Machine:
    def __init__(self, number: int) -> None:
        self._number = number
        self._running = False
        self._pass: pio.Pass | None = None  # none once it is stuck
        self._fifo_words = self._busy_until = 0

    def init(self, program: _Program, freq: int, **bases: "Pin | None") -> None:
        self.active(0)
        if program not in _loaded:
            PIO(0).add_program(program)
        jobs, levels = _wires(program, bases)
        wiring.pio_pins.update(levels)
        try:
            if not program.traced or program.traced[0] != (jobs, freq):
                program.traced = (jobs, freq), pio.trace(program.words, jobs, levels, 10**12 // freq)
        except pio.Unmodelled as error:
            world.violate(str(error))
            self._pass = None
            return
        self._pass = each = program.traced[1]
        self._fifo_words = 0
        self._inputs = bytearray(pio.SLOT_BYTES * (1 + len(each.transfers)))  # the TX FIFO, then each reply
        self._transfers = [
            (transfer, bytes(transfer.sent), bytearray(len(transfer.sent)), pio.SLOT_BYTES * (1 + index))
            for index, transfer in enumerate(each.transfers)
        ]

    def active(self, run: "int | None" = None) -> bool:
        if run is not None and bool(run) != self._running:
            self._running = bool(run)
            wiring.listen_to_drdy(self._on_drdy if run else None)
            if not run:
                world.spend(max(self._busy_until - world.now, 0) + wiring.CALL_NS)
        return self._running

    def top_up(self, to: int = _FIFO_WORDS) -> None:
        feeder = dma.paced_by(self._number)
        if feeder and self._pass and self._fifo_words < to:
            self._fifo_words += feeder.feed(self, self._inputs, 4 * self._fifo_words, to - self._fifo_words)

    def _on_drdy(self, at: int) -> None:
        each = self._pass
        if not each or at < self._busy_until:
            return
        self._busy_until = at + each.duration_ns
        now, world.now = world.now, at
        self.top_up(each.pulls + _FIFO_WORDS)
        if self._fifo_words < each.pulls:
            self._pass = None
        else:
            self._read_chips(at)
            self._push(each)
        world.now = now

    def _read_chips(self, began: int) -> None:
        for transfer, sent, reply, slot in self._transfers:
            chip = wiring.chips[transfer.chip]
            world.now = began + transfer.selected_ns
            chip.set_select(True)
            world.now = began + transfer.first_clock_ns
            wiring.exchange(sent, reply, (transfer.last_clock_ns - transfer.first_clock_ns) // len(sent))
            world.now = began + transfer.deselected_ns
            chip.set_select(False)
            world.copy(self._inputs, slot, reply, 0, len(reply))

    def _push(self, each: pio.Pass) -> None:
        pushed, inputs = each.push(self._inputs), self._inputs
        self._fifo_words -= each.pulls
        for word in range(self._fifo_words):
            world.copy(inputs, 4 * word, inputs, 4 * (word + each.pulls), 4)
        done = 0
        while done < len(pushed):
            mover = dma.paced_by(_RX_REQUESTS + self._number)
            if not mover:
                self._pass = None
                return
            done += mover.drain(self, pushed, done)


def _wires(program: _Program, bases: "dict[str, Any]") -> "tuple[dict[str, list[Any]], dict[Any, int]]":
    """What each group of pins is joined to, and the first level of each output."""
    jobs = {"in": [bases["in_base"].job], "jmp": [bases["jmp_pin"].job]}
    levels = {}
    for group, key in (("side", "sideset_base"), ("set", "set_base"), ("out", "out_base")):
        first_levels = program.first_levels[group] if bases.get(key) else ()
        jobs[group] = [wiring.job_of(bases[key].name + index) for index in range(len(first_levels))]
        levels.update({job: level & 1 for job, level in zip(jobs[group], first_levels)})
    return jobs, levels


def _top_up_all() -> None:
    for number in _machines:
        _machines[number].top_up()


def reset() -> None:
    wiring.listen_to_drdy(None)
    for each in (wiring.pio_pins, dma.channels, dma.buffers, _machines, _loaded):
        each.clear()


dma.on_start = _top_up_all
