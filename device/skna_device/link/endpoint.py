"""Frames over a stream of bytes, without ever waiting for the host."""

import binascii
import json
import struct

from skna_device.compat import const
from skna_device.link import protocol
from skna_device.link.backlog import SCRATCH

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from skna_device.link.backlog import Backlog
    from skna_device.link.ble import BlePort
    from skna_device.link.usb import UsbPort

_MAX_REPLIES = const(8)  # the host asks again for any that are dropped
_received = bytearray(256)  # emptied at once, so all links share it
_NOTHING: "list[tuple[int, int, bytes]]" = []


class Link:
    def __init__(self, port: "UsbPort | BlePort") -> None:
        self._port = port
        self._wire = bytearray()  # made when first needed: most boards use only one of their links
        self.reset()

    def reset(self) -> None:
        """Forget the last client."""
        self._parser = protocol.Parser()
        self._replies: list[bytearray] = []
        self._last_request = self._last_reply = b""
        self._at = self._end = 0
        self.collecting = False  # whether its client acknowledged last, and so gets the run's frames

    def trusted(self) -> bool:
        """Whoever holds the cable could read the key in any case."""
        return True

    def answer(self, payload: bytes, carry_out: "Callable[[bytes], dict[str, Any]]") -> "dict[str, Any] | None":
        return carry_out(payload)

    def serve(self, number: int, payload: bytes, carry_out: "Callable[[bytes], dict[str, Any]]") -> None:
        """A request that is sent again gets the same reply, and is not carried out twice."""
        request = struct.pack("<HI", number, binascii.crc32(payload))
        if request != self._last_request or not self.trusted():  # the gate counts a stranger's every request
            fields = self.answer(payload, carry_out)
            if fields is None:
                return
            reply = json.dumps(fields, separators=(",", ":")).encode()
            self._last_reply = reply if len(reply) <= protocol.MAX_DATA else b'{"error":"The request is malformed."}'
            self._last_request = request
        self.reply(protocol.REPLY, number, self._last_reply)

    def receive(self) -> "list[tuple[int, int, bytes]]":
        count = self._port.read_into(_received)
        return self._parser.feed(bytes(_received[:count])) if count else _NOTHING

    def prepare(self) -> None:
        self._wire = self._wire or bytearray(protocol.wire_bytes(protocol.MAX_DATA))

    def reply(self, kind: int, number: int, payload: bytes) -> None:
        self.prepare()
        if len(self._replies) < _MAX_REPLIES:
            self._replies.append(bytearray(bytes([kind, number & 0xFF, number >> 8]) + payload))

    def send(self, backlog: "Backlog | None") -> bool:
        """Write what the port takes of one frame, replies first. Return whether it took any."""
        if self._at == self._end:
            if self._replies:
                body = self._replies.pop(0)
                size = len(body)
            else:
                body = SCRATCH
                size = backlog.take(body) if backlog else 0
            if not size:
                return False
            self._at, self._end = 0, protocol.frame_into(self._wire, body, size)
        count = self._port.write(self._wire, self._at, self._end - self._at)
        self._at += count
        return count > 0
