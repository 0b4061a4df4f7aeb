"""Frames over a stream of bytes, without ever waiting for the host."""

from skna_device import protocol
from skna_device.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.backlog import Backlog
    from skna_device.boards.usb import UsbPort

_MAX_REPLIES = const(8)  # the host asks again for any that are dropped
_NOTHING: "list[tuple[int, int, bytes]]" = []


class Link:
    def __init__(self, port: "UsbPort") -> None:
        self._port = port
        self._parser = protocol.Parser()
        self._replies: list[bytearray] = []
        self._received = bytearray(256)
        self._body = bytearray(protocol.HEADER_BYTES + protocol.MAX_DATA)
        self._wire = bytearray(protocol.wire_bytes(protocol.MAX_DATA))
        self._at = self._end = 0

    def receive(self) -> "list[tuple[int, int, bytes]]":
        count = self._port.read_into(self._received)
        return self._parser.feed(bytes(self._received[:count])) if count else _NOTHING

    def reply(self, kind: int, number: int, payload: bytes) -> None:
        if len(self._replies) < _MAX_REPLIES:
            self._replies.append(bytearray(bytes([kind, number & 0xFF, number >> 8]) + payload))

    def send(self, backlog: "Backlog | None") -> bool:
        """Write what the port takes of one frame, replies first. Return whether it took any."""
        if self._at == self._end:
            if self._replies:
                body = self._replies.pop(0)
                size = len(body)
            else:
                body = self._body
                size = backlog.take(body) if backlog else 0
            if not size:
                return False
            self._at, self._end = 0, protocol.frame_into(self._wire, body, size)
        count = self._port.write(self._wire, self._at, self._end - self._at)
        self._at += count
        return count > 0
