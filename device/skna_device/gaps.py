"""Report the samples that capture lost, each stretch once."""

import struct

from skna_device.link import protocol

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.link.backlog import Backlog


class Gaps:
    """Holds the newest gap for as long as it may grow."""

    def __init__(self, backlog: "Backlog") -> None:
        self.lost = self.overruns = 0  # samples
        self._backlog = backlog
        self._first = self._end = self._cause = 0
        self._payload = bytearray(struct.calcsize(protocol.GAP_FORMAT))

    def add(self, first: int, count: int, cause: int) -> None:
        self.lost += count
        if cause == protocol.GAP_OVERRUN:
            self.overruns += count
        if first != self._end or cause != self._cause:
            self.flush()
            self._first = first
            self._cause = cause
        self._end = first + count

    def flush(self) -> None:
        # With no room for this there is none for the samples either, and the host reports their absence.
        if self._cause:
            struct.pack_into(protocol.GAP_FORMAT, self._payload, 0, self._first, self._end - self._first, self._cause)
            self._backlog.push(protocol.GAP, self._payload, len(self._payload))
            self._cause = 0
