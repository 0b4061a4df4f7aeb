"""The wire protocol of both ends, with no I/O. `docs/protocol.md` describes it for other clients."""

import binascii
import struct

from skna_device.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

VERSION = const(1)
LOG_FORMAT = const(1)

# Kinds of frame. None is ASCII, so a frame never starts like a line of text.
REQUEST = const(0x80)
REPLY = const(0x81)
PING = const(0x82)
PONG = const(0x83)
ACK = const(0x84)
# These two start a card log.
LOG_PROFILE = const(0x85)
LOG_START = const(0x86)
# The board numbers these in three lanes, and keeps each until it is acknowledged. Bits 5-4 name the lane.
GAP = const(0x90)
MARKER = const(0x91)
SUMMARY = const(0x92)
BEAT = const(0x93)
FEATURES = const(0xA0)
RAW = const(0xB0)
EEG = const(0xB1)
LANES = const(3)

PONG_FORMAT = "<IQHHH"  # run, µs since its first sample was ready, the next number to be sent in each lane
ACK_FORMAT = "<IHHHHB"  # run, the next number wanted in each lane, window in bytes, 1 to resend
PONG_BYTES = const(18)
ACK_BYTES = const(13)
GAP_FORMAT = "<IIB"  # first sample, count, cause
MARKER_FORMAT = "<IHB"  # sample, 65536ths of a period, source; then UTF-8 text
BEAT_FORMAT = "<IB"  # sample; 1 if no beat can have been missed since the last
EEG_RATE_HZ = const(250)
SAMPLE_BYTES = const(4)  # FEATURES, SUMMARY and RAW start with a sample number
SUMMARY_VALUES = const(6)  # of each channel

# Flags beside the chain's own.
LEAD_OFF = const(4)
INCOMPLETE = const(8)
NO_VALUE = const(0xFFFFFF)

GAP_MISSED = const(1)
GAP_OVERRUN = const(2)
GAP_BAD_FRAME = const(3)

FROM_HOST = const(0)
FROM_BUTTON = const(1)
FROM_TRIGGER = const(2)

MAX_DATA = const(1000)  # bytes of payload from the board
MAX_PAYLOAD = const(4096)  # from the host, whose request may hold a whole profile
HEADER_BYTES = const(3)
MAX_MARKER_BYTES = const(200)

_END = const(0xC0)
_ESCAPE = const(0xDB)
_FLIP = const(0x20)


def lane_of(kind: int) -> int:
    """0 to 2, or -1 for a frame that is not numbered."""
    return (kind >> 4 & 3) - 1


def wire_bytes(payload_bytes: int) -> int:
    """The most that a frame can take on the wire."""
    return 2 * (HEADER_BYTES + payload_bytes + 4) + 2


def encode(kind: int, number: int, payload: bytes = b"") -> bytes:
    """A frame for the board. It has no control characters, which MicroPython's console would act on."""
    body = struct.pack("<BH", kind, number) + payload
    wire = bytearray([_END])
    for byte in body + struct.pack("<I", binascii.crc32(body)):
        if byte < 0x20 or byte == _END or byte == _ESCAPE:
            wire.append(_ESCAPE)
            byte ^= _FLIP
        wire.append(byte)
    wire.append(_END)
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
        parts[i] = bytes([parts[i][0] ^ _FLIP]) + parts[i][1:]
    body = b"".join(parts)
    if len(body) < HEADER_BYTES + 4 or binascii.crc32(body[:-4]) != struct.unpack("<I", body[-4:])[0]:
        return b""
    return body[:-4]
