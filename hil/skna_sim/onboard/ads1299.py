"""The ADS1299 as its pins see it. Ref: TI SBAS499C. It shares no constant with the driver, nor so any mistake."""

import struct

from skna_sim.onboard import messages, world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_RESET_VALUES = b"\x3e\x96\xc0\x60\x00" + b"\x61" * 8 + bytes(7) + b"\x0f" + bytes(3)
# For each register that has reserved bits: which they are, and what must be written there.
_RESERVED = {
    1: (0x98, 0x90),
    2: (0xE8, 0xC0),
    3: (0x60, 0x60),
    4: (0x10, 0),
    21: (0xDF, 0),
    22: (0xFF, 0),
    23: (0xF5, 0),
}
_READ_ONLY = (0, 18, 19)
_CLOCK_HZ = 2_048_000
_POWER_UP_CLOCKS = 1 << 18
_REFERENCE_NS = 150_000_000


class Converter:
    def __init__(self, index: int, identity: int, drift: float) -> None:
        self.index = index
        self.identity = identity
        self.channels = 4 + 2 * min(identity & 3, 2)
        self.dead = self._in_reset = False
        self.clock_ps = round(1e12 / _CLOCK_HZ / (1 + drift))
        self._drift = drift
        self._frame_bytes = 3 + 3 * self.channels
        self._frames = bytearray(messages.FRAMES_AT_ONCE * self._frame_bytes)
        self.selected = False
        self._cs_rose_at = self._last_clock_at = -world.NEVER
        self._start_pin = False
        self._continuous = True
        self.on_change: Callable[[], None] = lambda: None  # of its conversions or its clock output
        self.power_on(clocked=index == 0)

    def power_on(self, clocked: bool) -> None:
        self.awake_at = world.now + self._clocks(_POWER_UP_CLOCKS) if clocked else world.NEVER
        self._reset()

    def set_clock(self, running: bool) -> None:
        if not running:
            self.awake_at = self.first_at = world.NEVER
        elif self.awake_at == world.NEVER:
            self.awake_at = world.now + self._clocks(_POWER_UP_CLOCKS)

    def set_start(self, high: bool) -> None:
        if high != self._start_pin:
            self._start_pin = high
            self._convert(high)

    def set_reset(self, high: bool) -> None:
        if self._in_reset and high:
            self._reset()
            self._busy_until = world.now + self._clocks(18)
        self._in_reset = not high

    def set_select(self, selected: bool) -> None:
        if selected and not self.selected and world.now - self._cs_rose_at < 2 * self.clock_ps // 1000:
            world.violate("CS was high for under 2 clock periods")
        if self.selected and not selected:
            if world.now - self._last_clock_at < 4 * self.clock_ps // 1000:
                world.violate("CS rose under 4 clock periods after the last SCLK")
            self._cs_rose_at = world.now
        self.selected = selected

    def newest(self) -> int:
        """The number of the newest frame, or -1."""
        return (world.now - self.first_at) * 1000 // self.period_ps if world.now >= self.first_at else -1

    def ready_at(self, frame: int) -> int:
        return self.first_at - (-frame * self.period_ps // 1000)

    def exchange(self, sent: bytes, reply: bytearray, byte_ns: int) -> None:
        """One transfer, which starts now. `reply` comes in as the idle bus."""
        self._last_clock_at = world.now + len(sent) * byte_ns
        if self.dead or self._in_reset:
            return
        if world.now < self.awake_at:
            world.violate("a command came before the power-up time had passed")
        elif world.now < self._busy_until:
            world.violate("a command came within 18 clock periods of a reset")
        elif self._continuous:
            self._shift_frame(reply, 0)
            if sent[0] == 0x11:
                self._continuous = False
        elif sent[0] == sum(sent) == 0x12 and len(sent) > self._frame_bytes:  # more clocks bring DAISY_IN, which is low
            self._shift_frame(reply, 1)
        else:
            self._command(sent, reply, byte_ns)

    def _command(self, sent: bytes, reply: bytearray, byte_ns: int) -> None:
        opcode = sent[0]
        if opcode & 0xE0 in (0x20, 0x40):
            if byte_ns < self._clocks(4):
                world.violate("command bytes came faster than the chip decodes them")
                return
            for at in range(2, min(len(sent), sent[1] + 3)):
                address = (opcode & 0x1F) + at - 2
                if opcode & 0x20:
                    reply[at] = self.registers[address] | (address == 3)  # BIAS_STAT
                else:
                    self._write(address, sent[at])
        elif opcode == 0x06:
            self._reset()
            self._busy_until = self._last_clock_at + self._clocks(18)
        elif opcode == 0x10:
            self._continuous = True
        elif opcode in (0x08, 0x0A):
            self._convert(opcode == 0x08)
        elif opcode != 0x11:
            world.violate("an unknown command, or RDATA cut short or with DIN not low")

    def _write(self, address: int, value: int) -> None:
        mask, required = _RESERVED.get(address, (0, 0))
        is_channel = 5 <= address <= 12
        if value & mask != required or address in _READ_ONLY or (is_channel and value & 0x70 == 0x70):
            world.violate("a reserved bit or value was written to register %02X" % address)
            return
        if is_channel and address - 5 >= self.channels:
            return
        if 13 <= address <= 17:
            value &= (1 << self.channels) - 1
        if address == 3 and value & 0x80 != self.registers[3] & 0x80:
            self._reference_at = world.now + _REFERENCE_NS if value & 0x80 else world.NEVER
        self.registers[address] = value & 0xFE if address == 3 else value
        self._held_first = -world.NEVER
        if address == 1:
            self._convert(self.first_at < world.NEVER)

    def _reset(self) -> None:
        self.registers = bytearray(_RESET_VALUES)
        self.registers[0] = self.identity
        for address in range(5 + self.channels, 13):
            self.registers[address] = 0
        self._continuous = True
        self._busy_until = 0
        self._reference_at = world.NEVER
        self._convert(self._start_pin)

    def _convert(self, running: bool) -> None:
        clocks = 128 << (self.registers[1] & 7)
        self.period_ps = round(1e12 * clocks / _CLOCK_HZ / (1 + self._drift))
        running = running and world.now >= self.awake_at
        self.first_at = world.now + self._clocks(4 * clocks + 9) if running else world.NEVER
        self.last_read = -1
        self._held_first = -world.NEVER
        if running and world.now < self._reference_at:
            world.violate("conversions began before the reference had settled")
        self.on_change()

    def _shift_frame(self, reply: bytearray, to: int) -> None:
        frame = self.last_read = self.newest()
        if frame < 0:
            return
        if not 0 <= frame - self._held_first < messages.FRAMES_AT_ONCE:
            depth = world.unlock_heap()
            centre_at = self.first_at - 3 * self.period_ps // 2000
            wanted = struct.pack(messages.NEED_FRAMES_FORMAT, self.index, self.channels, centre_at, frame)
            world.send(messages.NEED_FRAMES, wanted + self.registers)
            world.receive(self._frames)
            self._held_first = frame
            world.relock_heap(depth)
        count = min(len(reply) - to, self._frame_bytes)
        world.copy(reply, to, self._frames, (frame - self._held_first) * self._frame_bytes, count)

    def _clocks(self, count: int) -> int:
        return count * self.clock_ps // 1000
