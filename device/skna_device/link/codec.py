"""Frames to and from bytes in plain Python, for the host and a card log's header. A board's links use `framing`."""

import binascii
import struct

from skna_device.link.protocol import END, ESCAPE, FLIP, HEADER_BYTES, MAX_PAYLOAD, wire_bytes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def encode(kind: int, number: int, payload: bytes = b"") -> bytes:
    """A frame for the board. It has no control characters, which MicroPython's console would act on."""
    body = struct.pack("<BH", kind, number) + payload
    wire = bytearray([END])
    for byte in body + struct.pack("<I", binascii.crc32(body)):
        if byte < 0x20 or byte == END or byte == ESCAPE:
            wire.append(ESCAPE)
            byte ^= FLIP
        wire.append(byte)
    wire.append(END)
    return bytes(wire)


class Parser:
    """Finds the whole frames in a stream of bytes. All else, such as printed text, goes to `on_junk`."""

    def __init__(self, on_junk: "Callable[[bytes], None] | None" = None) -> None:
        self._pending = b""
        self._on_junk = on_junk

    def feed(self, data: bytes) -> "list[tuple[int, int, bytes]]":
        """The kind, number and payload of each frame that `data` completes."""
        pieces = (self._pending + data).split(b"\xc0")
        rest = pieces.pop()
        if len(rest) > wire_bytes(MAX_PAYLOAD) or (rest.endswith(b"\n") and rest[0] < 0x80):
            pieces.append(rest)
            rest = b""
        self._pending = rest
        frames = []
        for piece in pieces:
            body = _checked(piece)
            if body:
                frames.append((body[0], body[1] | body[2] << 8, body[HEADER_BYTES:]))
            elif piece and self._on_junk:
                self._on_junk(piece)
        return frames


def _checked(piece: bytes) -> bytes:
    """The header and payload, or nothing if the piece is no frame."""
    parts = piece.split(b"\xdb")
    for i in range(1, len(parts)):
        if not parts[i]:
            return b""
        parts[i] = bytes([parts[i][0] ^ FLIP]) + parts[i][1:]
    body = b"".join(parts)
    if len(body) < HEADER_BYTES + 4 or binascii.crc32(body[:-4]) != struct.unpack("<I", body[-4:])[0]:
        return b""
    return body[:-4]
