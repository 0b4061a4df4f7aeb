"""The Picos' DMA channels, as `rp2.DMA` shows them. Ref: MicroPython's ports/rp2/rp2_dma.c; the SDK's dma.h.

It moves whole words: from the timer to a state machine, from a state machine to memory, and from memory to a trigger.
"""

import struct

from skna_sim.onboard import clock, world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_TIMER_COUNT = {"pico2_w": 0x400B0028, "pico_w": 0x40054028}
_CHANNELS = 12
_RADIOS = 2  # the channels that the radio's driver claims
_UNPACED = 0x3F
_WRITE_ADDR_TRIG = 11
_RAM, _RAM_STEP = 0x20000000, 1 << 20  # each buffer is given a stretch of addresses
# Of the control word: each field's shift, width and default, as on the RP2040.
_FIELDS = {
    "enable": (0, 1, 1),
    "size": (2, 2, 2),
    "inc_read": (4, 1, 1),
    "inc_write": (5, 1, 1),
    "chain_to": (11, 4, 0),
    "treq_sel": (15, 6, _UNPACED),
    "bswap": (22, 1, 0),
}

channels: "dict[int, DMA]" = {}
on_start: "Callable[[], None]" = lambda: None  # noqa: E731  (of a paced channel)
corrupts = False
buffers: "list[Any]" = []


def paced_by(request: int) -> "DMA | None":
    for number in channels:
        channel = channels[number]
        if channel.busy and channel.enable and channel.treq_sel == request:
            return channel
    return None


def _address_of(buffer: "Any") -> int:
    if not any(buffer is known for known in buffers):
        buffers.append(buffer)
    return _RAM + _RAM_STEP * [buffer is known for known in buffers].index(True)


class _Registers:
    def __init__(self, channel: "DMA", first: int = 0) -> None:
        self.channel = channel
        self.first = first

    def __getitem__(self, span: slice) -> "_Registers":
        return _Registers(self.channel, self.first + span.start)


class DMA:
    enable = size = inc_read = inc_write = chain_to = treq_sel = bswap = 0

    def __init__(self) -> None:
        free = [number for number in range(_RADIOS, _CHANNELS) if number not in channels]
        if not free:
            raise OSError(16, "EBUSY")
        self.channel = free[0]
        channels[self.channel] = self
        self.registers = _Registers(self)
        self.busy = False
        self.count = self._reload = 0
        self.read: Any = None
        self.write: Any = None  # an address in RAM, or what a peripheral's would be

    def pack_ctrl(self, **fields: int) -> int:
        fields.setdefault("chain_to", self.channel)
        value = 0
        for name, (shift, width, default) in _FIELDS.items():
            field = fields.pop(name, default)
            if field >> width:
                raise ValueError("bad field value")
            value |= field << shift
        if fields:
            raise TypeError("a field that is not modelled")
        return value

    def config(
        self, *, read: "Any" = None, write: "Any" = None, count: int = -1, ctrl: int = -1, trigger: bool = False
    ) -> None:
        if read is not None:
            self.read = read
        if write is not None:
            self.write = _address_of(write) if isinstance(write, bytearray) else write
        if count >= 1 << 28:
            world.violate("a DMA count reached into the RP2350's mode bits")
        if count >= 0:
            self._reload = count
        if ctrl >= 0:
            for name, (shift, width, _) in _FIELDS.items():
                setattr(self, name, ctrl >> shift & (1 << width) - 1)
        if trigger:
            self._trigger()

    def active(self, run: int) -> None:
        if run:
            self._trigger()
            return
        if self.busy and (self.enable or channels.get(self.chain_to, self).enable):
            world.violate("a DMA channel was aborted while it or its chain was enabled (RP2350-E5)")
        self.busy = False

    def close(self) -> None:
        if self.busy:
            world.violate("a running DMA channel was closed, which does not stop it on MicroPython 1.26")
        channels.pop(self.channel, None)

    def feed(self, machine: "Any", fifo: bytearray, at: int, most: int) -> int:
        """Put up to `most` words into a state machine's FIFO, highest byte first. Return how many."""
        if self.read != _TIMER_COUNT[world.options["board"]] or self.write is not machine or not self._is(0, 0):
            return self._fail()
        count, now_us = min(most, self.count), clock.timer_us()
        for index in range(count):
            struct.pack_into("<I" if self.bswap else ">I", fifo, at + 4 * index, now_us)
        self._moved(count)
        return count

    def drain(self, machine: "Any", words: bytearray, at: int) -> int:
        """Take what it can of a state machine's words, from byte `at`. Return how many bytes."""
        if self.read is not machine or not isinstance(self.write, int) or not self._is(0, 1):
            return self._fail()
        size = min(len(words) - at, 4 * self.count)
        memory, to = buffers[(self.write - _RAM) // _RAM_STEP], self.write % _RAM_STEP
        if to + size > len(memory):
            return self._fail()
        if self.bswap:
            world.copy(memory, to, words, at, size)
        else:
            for index in range(size):
                memory[to + index] = words[at + (index ^ 3)]
        if corrupts:
            memory[to + min(size, 12) - 2] ^= 1
        self.write += size
        self._moved(size // 4)
        return size

    def _is(self, inc_read: int, inc_write: int) -> bool:
        return self.size == 2 and self.inc_read == inc_read and self.inc_write == inc_write

    def _fail(self) -> int:
        world.violate("a DMA channel was set to reach memory that is not its own")
        self.busy = False
        return 0

    def _trigger(self) -> None:
        if self.busy or not self.enable:
            return
        self.busy, self.count = True, self._reload
        if self.treq_sel != _UNPACED:
            on_start()
        elif isinstance(self.write, _Registers) and self.write.first == _WRITE_ADDR_TRIG and self._is(0, 0):
            target = self.write.channel
            target.write = self.read[0]
            target._trigger()
            self._moved(1)
        else:
            self._fail()

    def _moved(self, count: int) -> None:
        self.count -= count
        if not self.count:
            self.busy = False
            if self.chain_to != self.channel and self.chain_to in channels:
                channels[self.chain_to]._trigger()
