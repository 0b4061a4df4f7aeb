"""USB serial, raw in both directions. Ctrl-C stays live: no frame from the host contains one."""

import select

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class UsbPort:
    def __init__(self, source: "Any", sink: "Any") -> None:
        self._source = source
        self._sink = sink
        self._readable = select.poll()
        self._readable.register(source, select.POLLIN)
        self._writable = select.poll()
        self._writable.register(sink, select.POLLOUT)
        self._byte = bytearray(1)

    def read_into(self, buffer: bytearray) -> int:
        """A byte at a time, since a longer read waits until it is filled."""
        count = 0
        while count < len(buffer) and _ready(self._readable) and self._source.readinto(self._byte):
            buffer[count] = self._byte[0]
            count += 1
        return count

    def write(self, buffer: bytearray, start: int, count: int) -> int:
        """A write to a full port would wait for 500 ms, so ask first."""
        return (self._sink.write(buffer, start, count) or 0) if _ready(self._writable) else 0


def _ready(poller: "Any") -> bool:
    for _ in poller.ipoll(0):  # unlike poll, this allocates no list
        return True
    return False
