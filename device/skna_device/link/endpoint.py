"""The board's end of a link: frames over a stream of bytes, without ever waiting for the host."""

import io

from skna_device.compat import dump_json
from skna_device.link import protocol
from skna_device.link.backlog import SCRATCH, copy
from skna_device.link.framing import CRC_BYTES, Inbox, Outbox, holds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from skna_device.dsp.kernels import Kernels
    from skna_device.link.backlog import Backlog
    from skna_device.link.ble import BlePort
    from skna_device.link.usb import UsbPort

    CarryOut = Callable[[bytes], dict[str, Any]]

# A host asks this twice a second for as long as it collects, so it is known without being copied or parsed.
STATUS = b'{"op":"status"}'


class Link:
    private = True  # whether nobody else can read it

    def __init__(self, port: "UsbPort | BlePort", kernels: "Kernels") -> None:
        self.port = port
        self._inbox = Inbox()
        self._outbox = Outbox(kernels)
        self._last_crc = bytearray(CRC_BYTES)
        self._last_reply = io.BytesIO()
        self.reset()

    def reset(self) -> None:
        """Forget the last client."""
        self._inbox.reset()
        self._outbox.reset()
        self._last_number = -1
        self._last_reply_bytes = 0
        self.collecting = False  # whether its client acknowledged last, and so gets the run's frames

    def trusted(self) -> bool:
        """Whoever holds the cable could read the key in any case."""
        return True

    def answer(self, payload: bytes, carry_out: "CarryOut") -> "dict[str, Any] | None":
        return carry_out(payload)

    def receive(self, handle: "Callable[[Link, bytearray, int], None]") -> bool:
        """Give `handle` each frame that has come, and the size of its payload. Return whether there was any."""
        heard = False
        if self._inbox.fill(self.port):
            size = self._inbox.next_frame()
            while size >= 0:
                heard = True
                handle(self, self._inbox.body, size)
                size = self._inbox.next_frame()
        return heard

    def serve(self, frame: bytearray, size: int, carry_out: "CarryOut") -> None:
        """A request that is sent again gets the same reply, and is not carried out twice."""
        if not (self._is_repeated(frame, size) and self.trusted()):  # the gate counts a stranger's every request
            fields = self.answer(_payload(frame, size), carry_out)
            if fields is None:
                return
            self._remember(frame, size)
            self._spell(fields)
        self._last_reply.seek(0)
        self._last_reply.readinto(SCRATCH)
        self.reply(protocol.REPLY, frame, self._last_reply_bytes)

    def reply(self, kind: int, frame: bytearray, size: int) -> None:
        """Answer a frame with `size` bytes of SCRATCH."""
        self._outbox.prepare()
        self._outbox.add(kind, _number(frame), SCRATCH, size)

    def prepare(self) -> bool:
        return self._outbox.prepare()

    def send(self, backlog: "Backlog | None") -> int:
        """Write what the port takes, replies first. Return in how many ms to call again, if nothing else happens."""
        return self._outbox.drain(self.port, backlog if self.collecting else None)

    def _is_repeated(self, frame: bytearray, size: int) -> bool:
        crc_at = protocol.HEADER_BYTES + size
        return _number(frame) == self._last_number and holds(frame, crc_at, self._last_crc, CRC_BYTES)

    def _remember(self, frame: bytearray, size: int) -> None:
        self._last_number = _number(frame)
        copy(self._last_crc, 0, frame, protocol.HEADER_BYTES + size, CRC_BYTES)

    def _spell(self, fields: "dict[str, Any]") -> None:
        self._last_reply.seek(0)
        dump_json(fields, self._last_reply)
        self._last_reply_bytes = self._last_reply.tell()
        if self._last_reply_bytes > protocol.MAX_DATA:
            self._last_reply = io.BytesIO()
            self._spell({"error": "The request is malformed."})


def _number(frame: bytearray) -> int:
    return frame[1] | frame[2] << 8


def _payload(frame: bytearray, size: int) -> bytes:
    if size == len(STATUS) and holds(frame, protocol.HEADER_BYTES, STATUS, size):
        return STATUS
    return bytes(memoryview(frame)[protocol.HEADER_BYTES : protocol.HEADER_BYTES + size])
