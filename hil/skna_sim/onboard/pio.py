"""Execute a PIO program's words, cycle by cycle, against the pins of the converters. Ref: RP2040 datasheet, §3.4.

That takes about 700 steps for each frame, far too many to take each time. So it is done once, with a name in place of
each bit that comes from outside. No jump may depend on such a bit, so every frame goes the same way: `Pass` holds it.
"""

from skna_sim.onboard import world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# A bit is 0, 1, or _NAMED plus its place in a buffer of inputs: the words pulled, then the reply to each transfer.
_NAMED = 2
SLOT_BYTES = 64
_MOST_STEPS = 5000
_DOUT_NS = 50  # from SCLK's rise until the new bit is through the input synchroniser (SBAS499C §7.7)
_JMP, _IN, _OUT, _PULL, _MOV, _SET = 0, 2, 3, 4, 5, 7
_PINS, _X, _Y, _NULL, _OSR = 0, 1, 2, 3, 7
_ALWAYS, _X_DECREMENT, _Y_DECREMENT, _PIN_HIGH, _OSR_NOT_EMPTY = 0, 2, 4, 6, 7


class Unmodelled(Exception):
    """The program breaks a rule of the converter's, or does what this model cannot follow."""


class Transfer:
    """From a chip's CS going low until it is high again. Times are in ns from the start of the pass."""

    def __init__(self, chip: int, selected_ns: int) -> None:
        self.chip = chip
        self.selected_ns = selected_ns
        self.first_clock_ns = self.last_clock_ns = self.deselected_ns = -1
        self.bits = 0
        self.sent = bytearray()

    def take_bit(self, level: int, now_ns: int) -> None:
        if self.bits % 8 == 0:
            self.sent.append(0)
        self.sent[-1] |= level << 7 - self.bits % 8
        self.bits += 1
        self.last_clock_ns = now_ns


class Pass:
    """What a program does from DRDY's fall until it waits for the next."""

    def __init__(self, core: "_Core") -> None:
        self.transfers = core.transfers
        self.pulls = core.pulls
        self.duration_ns = core.now_ns
        self._pushed = bytearray(len(core.pushed) // 8)  # its constant bits are set once
        self._byte_runs: list[list[int]] = []  # to, from, count
        self._single_bits: list[tuple[int, int, int, int]] = []  # to, its mask, from, its mask
        for at in range(len(self._pushed)):
            self._add_byte(at, core.pushed[8 * at : 8 * at + 8])

    def push(self, inputs: bytearray) -> bytearray:
        """The words that it pushes, highest byte first."""
        pushed = self._pushed
        for to, source, count in self._byte_runs:
            world.copy(pushed, to, inputs, source, count)
        for to, mask, source, source_mask in self._single_bits:
            pushed[to] = pushed[to] | mask if inputs[source] & source_mask else pushed[to] & ~mask
        return pushed

    def _add_byte(self, at: int, bits: "list[int]") -> None:
        source = (bits[0] - _NAMED) // 8
        if source >= 0 and bits == _named(source, 1):
            last = self._byte_runs[-1] if self._byte_runs else None
            if last and (last[0] + last[2], last[1] + last[2]) == (at, source):
                last[2] += 1
            else:
                self._byte_runs.append([at, source, 1])
            return
        for index, bit in enumerate(bits):
            if bit >= _NAMED:
                self._single_bits.append((at, 0x80 >> index, (bit - _NAMED) // 8, 0x80 >> (bit - _NAMED) % 8))
            elif bit:
                self._pushed[at] |= 0x80 >> index


def trace(words: "list[int]", jobs: "dict[str, list[Any]]", levels: "dict[Any, int]", cycle_ps: int) -> Pass:
    """`jobs` has the wires of each group of pins: "side", "set", "out", "in" and "jmp". Shifts go left, 32 bits push
    by themselves, and every word has side-set bits."""
    core = _Core(words, jobs, dict(levels), cycle_ps)
    core.run()
    if core.pc or core.isr or core.levels != levels:
        raise Unmodelled("the PIO program does not come to rest as it began")
    return Pass(core)


def _named(first_byte: int, count: int) -> "list[int]":
    return list(range(_NAMED + 8 * first_byte, _NAMED + 8 * (first_byte + count)))


class _Core:
    def __init__(
        self, words: "list[int]", jobs: "dict[str, list[Any]]", levels: "dict[Any, int]", cycle_ps: int
    ) -> None:
        self._words = words
        self._jobs = jobs
        self._cycle_ps = cycle_ps
        self.levels = levels
        self.pc = self.pulls = self.now_ns = self._cycles = 0
        self.isr: list[int] = []
        self.pushed: list[int] = []
        self.transfers: list[Transfer] = []
        self._held: dict[int, Any] = {}  # X, Y and the OSR's bits. What the last pass left there is not known
        self._drdy = 0
        self._transfer: Transfer | None = None
        self._rises_ns: list[int] = []

    def run(self) -> None:
        for _ in range(_MOST_STEPS):
            pc, word = self.pc, self._words[self.pc]
            before = dict(self.levels)
            self.pc = (pc + 1) % len(self._words)
            self._execute(word >> 13, word >> 5 & 7, word & 31)
            side_bits = len(self._jobs["side"])
            self._drive("side", (word >> 8 & 31) >> 5 - side_bits)
            self._notice_edges(before)
            self._cycles += 1 + (word >> 8 & 31 >> side_bits)
            self.now_ns = self._cycles * self._cycle_ps // 1000
            if self.pc == pc and word & 0xE0E0 == _PIN_HIGH << 5:
                return
        raise Unmodelled("the PIO program never waits for DRDY")

    def _execute(self, operation: int, target: int, rest: int) -> None:
        if operation == _JMP:
            self.pc = rest if self._jumps(target) else self.pc
        elif operation == _IN:
            self.isr += self._source(target)[-(rest or 32) :]
            if len(self.isr) >= 32:
                self.pushed += self.isr[-32:]
                self.isr = []
        elif operation == _OUT and target == _PINS:
            bits, self._held[_OSR] = self._known(_OSR)[: rest or 32], self._known(_OSR)[rest or 32 :]
            if not bits or bits[-1] >= _NAMED:
                raise Unmodelled("the PIO program drives a pin with a bit that is not known")
            self._drive("out", bits[-1])
        elif (operation, target, rest) == (_PULL, 5, 0) and 4 * (self.pulls + 4) < SLOT_BYTES:  # pull block
            self._held[_OSR] = _named(4 * self.pulls, 4)
            self.pulls += 1
        elif operation == _MOV and target == _OSR and rest in (_NULL, 8 | _NULL):
            self._held[_OSR] = [rest >> 3] * 32
        elif operation == _SET and target == _PINS:
            self._drive("set", rest)
        elif operation == _SET and target in (_X, _Y):
            self._held[target] = rest
        elif (operation, target, rest) != (_MOV, _Y, _Y):  # nop
            raise Unmodelled("the PIO program has an instruction that is not modelled")

    def _jumps(self, condition: int) -> bool:
        if condition in (_X_DECREMENT, _Y_DECREMENT):
            register = _X if condition == _X_DECREMENT else _Y
            value = self._known(register)
            self._held[register] = value - 1
            return value != 0
        if condition == _PIN_HIGH and self._jobs["jmp"] == ["drdy"]:
            return self._drdy == 1
        if condition == _OSR_NOT_EMPTY:
            return len(self._known(_OSR)) > 0
        if condition != _ALWAYS:
            raise Unmodelled("the PIO program has a jump that is not modelled")
        return True

    def _known(self, register: int) -> "Any":
        if register not in self._held:
            raise Unmodelled("the PIO program uses what an earlier frame left in a register")
        return self._held[register]

    def _source(self, source: int) -> "list[int]":
        if source == _OSR:
            return (self._known(_OSR) + [0] * 32)[:32]
        if source == _PINS:
            return [0] * 31 + [self._dout() if self._jobs["in"] == ["miso"] else 0]
        if source != _NULL:
            raise Unmodelled("the PIO program shifts in a register that is not modelled")
        return [0] * 32

    def _dout(self) -> int:
        settled = len(self._rises_ns)
        while settled and self.now_ns - self._rises_ns[settled - 1] < _DOUT_NS:
            settled -= 1
        return _NAMED + 8 * SLOT_BYTES * len(self.transfers) + settled - 1 if self._transfer and settled else 0

    def _drive(self, group: str, value: int) -> None:
        for index, job in enumerate(self._jobs[group]):
            self.levels[job] = value >> index & 1

    def _notice_edges(self, before: "dict[Any, int]") -> None:
        """As the converters see them: SPI in mode 1."""
        for chip, job in enumerate(("cs", "cs2")):
            if self.levels.get(job) != before.get(job):
                self._on_select(chip, not self.levels[job])
        if self.levels.get("sck") == before.get("sck"):
            return
        if self.levels["sck"]:
            self._rises_ns.append(self.now_ns)
            return
        self._drdy = 1
        if self.levels.get("mosi") != before.get("mosi"):
            raise Unmodelled("DIN changed as SCLK fell")
        if self._transfer:
            self._transfer.first_clock_ns = self._rises_ns[0]
            self._transfer.take_bit(self.levels.get("mosi", 0), self.now_ns)

    def _on_select(self, chip: int, selected: bool) -> None:
        if self.levels.get("sck") or (selected and self._transfer):
            raise Unmodelled("CS changed with SCLK high, or two chips drove DOUT")
        if selected:
            self._transfer, self._rises_ns = Transfer(chip, self.now_ns), []
            self.transfers.append(self._transfer)
        elif self._transfer:
            if self._transfer.bits % 8 or not 0 < self._transfer.bits <= 8 * SLOT_BYTES:
                raise Unmodelled("a transfer was not of whole bytes")
            self._transfer.deselected_ns = self.now_ns
            self._transfer = None
