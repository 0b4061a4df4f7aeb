"""USB serial, raw in both directions. Ctrl-C stays live: no frame from the host contains one."""

import select

from skna_device.compat import micropython, ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class UsbPort:
    def __init__(self, source: "Any", sink: "Any") -> None:
        self.source = source  # what a poller waits on
        self._sink = sink
        readable = select.poll()
        readable.register(source, select.POLLIN)
        self._writable = select.poll()
        self._writable.register(sink, select.POLLOUT)
        self._byte = bytearray(1)
        self._ask, self._read = readable.ipoll, source.readinto

    def read_into(self, buffer: bytearray) -> int:
        return _read_waiting(buffer, len(buffer), self._ask, self._read, self._byte, self._byte)

    def write(self, buffer: bytearray, start: int, count: int) -> int:
        """A write to a full port would wait for 500 ms, so ask first."""
        if _is_ready(self._writable):
            return self._sink.write(buffer, start, count) or 0
        return 0


@micropython.viper
def _read_waiting(buffer: ptr8, room: int, ask: object, read: object, byte: object, value: ptr8) -> int:
    """A byte at a time, since a longer read waits until it is filled. `byte` and `value` are the same buffer."""
    count = 0
    while count < room:
        waiting = False
        for _ in ask(0):  # type: ignore[operator]
            waiting = True
        if not (waiting and read(byte)):  # type: ignore[operator]
            break
        buffer[count] = value[0]
        count += 1
    return count


def _is_ready(poller: "Any") -> bool:
    for _ in poller.ipoll(0):  # unlike poll, this allocates no list
        return True
    return False
