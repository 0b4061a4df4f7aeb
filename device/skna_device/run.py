"""A run from its start to its stop, and its health."""

import gc
import struct

from skna_device.capture.markers import Markers
from skna_device.compat import const, micropython, ptr8, ptr32, time, zeros
from skna_device.link import protocol
from skna_device.link.backlog import copy
from skna_device.link.framing import IDLE_MS, holds
from skna_device.link.packing import pack_values
from skna_device.stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from skna_coeffs import Profile
    from skna_device.boards.base import Board
    from skna_device.drivers.ads1299 import Ads1299
    from skna_device.settings import Settings

_LATE_MS = const(10)  # between looks for a block that should have come
_ID_BYTES = const(4)
_LEAST_BACKLOG_BYTES = const(4096)
_REQUEST_BYTES = const(2048)  # of the spare heap stay in one piece
# Places in a pong's payload, and in an ack's frame.
_PONG_SPARE = const(10)  # the stopwatch fills only 48 bits of 64
_ACK_WANTED = const(7)
_ACK_RESEND = const(15)


class Run:
    """After it stops, its backlog can still be collected."""

    def __init__(self, board: "Board", converters: "Ads1299", profile: "Profile", settings: "Settings") -> None:
        self.id = 0
        self.active = False
        self.fault: str | None = None
        self.stream = Stream(board, converters, profile, settings)
        self._id_bytes = bytes(_ID_BYTES)  # as a number it would be a long integer, and allocate
        self._board = board
        self._converters = converters
        self._markers = Markers(board)
        self._inputs: list[Any] = [self._markers]  # each is started and stopped with the run
        self.personal = "position" in settings.sensors  # so only a private link may collect it
        if settings.sensors:
            from skna_device.stages import sensors

            self._inputs += sensors.build(settings.sensors, board, self.stream)
            self.stream.stages += self._inputs[1:]
        self._acked = zeros("i", protocol.LANES + 1)  # each lane's next number wanted, and the window
        self._status: dict[str, Any] = {}
        self._listed: dict[str, int] = {}
        self._load_percent = self._busy_us = self._interrupt_us = self._since_us = 0

    def start(self, run_id: int) -> None:
        self._grow_backlog()
        self.id = run_id
        self._id_bytes = struct.pack("<I", run_id)
        self.active = True
        self._since_us = time.ticks_us()
        self._board.start_watchdog()
        for each in self._inputs:
            each.start()
        self._converters.start()  # first, since it may need the bus
        self.stream.capture.start()

    def _grow_backlog(self) -> None:
        """Last of all, when nothing of the preparation is left in the heap."""
        gc.collect()
        spare_bytes = gc.mem_free() - self._board.SPARE_BYTES
        _in_one_piece = bytearray(_REQUEST_BYTES)
        self.stream.backlog.grow(spare_bytes)
        if self.stream.backlog.size() < _LEAST_BACKLOG_BYTES:
            self.stream.backlog.release()
            raise MemoryError

    def stop(self) -> None:
        if self.active:
            self.active = False
            self._board.stop_watchdog()
            self.stream.capture.stop()  # first, since the bus has no lock
            for each in self._inputs:
                each.stop()
            self._converters.stop()

    def poll(self) -> bool:
        """Return whether there was a block."""
        self._markers.poll(self.stream)
        had_block = self.stream.poll()
        if self.active:
            self._board.feed_watchdog()
            self.fault = self.stream.fault()
            if self.fault:
                self.stop()
        elif not had_block:
            self.stream.gaps.flush()
        return had_block

    def idle_ms(self, had_block: bool) -> int:
        """How long until the next `poll`, given what the last one returned."""
        due_ms = self.stream.capture.due_ms() if self.active else 0
        if due_ms > 0:
            return due_ms
        return 0 if had_block else _LATE_MS if self.active else IDLE_MS

    def count_busy(self, spent_us: int) -> None:
        """Keep the load over each second. An interrupt that strikes the main loop is counted twice."""
        now_us = time.ticks_us()
        self._busy_us += spent_us
        if time.ticks_diff(now_us, self._since_us) >= 1_000_000:
            self._end_second(now_us)

    def _end_second(self, now_us: int) -> None:
        self.stream.stopwatch.move_to(now_us)  # long before the ticks can wrap
        interrupt_us = self.stream.capture.source.busy_us()
        busy_us = self._busy_us + time.ticks_diff(interrupt_us, self._interrupt_us)
        percent_us = time.ticks_diff(now_us, self._since_us) // 100
        self._load_percent = min((busy_us + percent_us // 2) // percent_us, 100)
        self._busy_us, self._interrupt_us, self._since_us = 0, interrupt_us, now_us

    def write_pong(self, out: bytearray) -> bool:
        """There is none before the first sample."""
        stopwatch = self.stream.stopwatch
        if not stopwatch.move_to(time.ticks_us()) or stopwatch.words[1] < 0:
            return False
        copy(out, 0, self._id_bytes, 0, _ID_BYTES)
        pack_values(out, _ID_BYTES, stopwatch.words, 2)
        self._end_pong(out, self.stream.backlog.next_numbers())
        return True

    def _end_pong(self, out: bytearray, numbers: "list[int]") -> None:
        struct.pack_into("<HH", out, _PONG_SPARE, 0, numbers[0])
        struct.pack_into("<HH", out, _PONG_SPARE + 4, numbers[1], numbers[2])

    def take_ack(self, frame: bytearray) -> bool:
        """Return whether it is of this run."""
        if not holds(frame, protocol.HEADER_BYTES, self._id_bytes, _ID_BYTES):
            return False
        _read_u16(self._acked, frame, _ACK_WANTED, protocol.LANES + 1)
        self.stream.backlog.acknowledge(self._acked, self._acked[protocol.LANES], frame[_ACK_RESEND])
        return True

    def status(self) -> "dict[str, Any]":
        """Always the same dictionary, so that asking allocates nothing."""
        stream, status = self.stream, self._status
        status["run"] = self.id
        status["streaming"] = self.active
        status["fault"] = self.fault
        status["samples"] = stream.samples
        status["lost"] = stream.gaps.lost
        status["overruns"] = stream.gaps.overruns
        status["markers_lost"] = self._markers.lost()
        status["pending"] = stream.backlog.frames() if self.active else self._left_to_collect()
        status["backlog_percent"] = stream.backlog.used_percent()
        status["load_percent"] = self._load_percent
        self._list_channels("positive_off", stream.block.positive_off)
        self._list_channels("negative_off", stream.block.negative_off)
        self._list_channels("clipped", stream.block.clipped)
        stream.block.clipped = 0
        return status

    def _left_to_collect(self) -> int:
        """Once there is nothing, the heap gets the backlog back, so that the next request may be a long one."""
        unfinished = self.poll()
        if self.id and not unfinished and not self.stream.backlog.frames():
            self.stream.backlog.release()
        return self.stream.backlog.frames() + unfinished

    def _list_channels(self, key: str, bits: int) -> None:
        if self._listed.get(key) != bits:
            self._listed[key] = bits
            self._status[key] = _channels_of(bits)


def _channels_of(bits: int) -> "list[int]":
    return [index + 1 for index in range(16) if bits >> index & 1]


@micropython.viper
def _read_u16(values: ptr32, frame: ptr8, at: int, count: int) -> int:
    for index in range(count):
        values[index] = frame[at + 2 * index] | (frame[at + 2 * index + 1] << 8)
    return count
