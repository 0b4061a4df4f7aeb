"""Keeps a BLE client from all data and commands until it shows that it has the board's key."""

import binascii
import hashlib
import json
import os

from skna_device.compat import const, time
from skna_device.link import gatt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STRANGER_MS = const(15_000)  # to pair and answer
_SILENT_MS = const(10_000)  # a host pings four times a second; some systems keep a dead program's connection
_LAST_WORD_MS = const(500)
_MAX_REQUESTS = const(8)  # each reply takes heap on BTstack, read or not
_MAX_REQUEST_BYTES = const(200)


def hmac_sha256(key: bytes, message: bytes) -> bytes:
    """RFC 2104, for a key of at most 64 bytes. Stock MicroPython has no `hmac`."""
    for pad in (0x36, 0x5C):
        padded = bytes(byte ^ pad for byte in key + bytes(64 - len(key)))
        message = hashlib.sha256(padded + message).digest()
    return message


class Gate:
    """Of one connection, which gets one challenge and one try."""

    def __init__(self, key: bytes, board_id: str) -> None:
        self.open = False
        self._board_id = board_id
        self._challenge = os.urandom(16)
        self._expected = binascii.hexlify(hmac_sha256(key, gatt.ANSWER_PREFIX + self._challenge))
        self._requests_left = _MAX_REQUESTS
        self._allow(_STRANGER_MS)

    def heard(self) -> None:
        if self.open:
            self._allow(_SILENT_MS)

    def expired(self) -> bool:
        return time.ticks_diff(time.ticks_ms(), self._deadline_ms) > 0

    def answer(self, payload: bytes) -> "dict[str, Any] | None":
        """The reply to a request while the gate is shut, if it gets one."""
        if not self._requests_left:
            return None
        self._requests_left -= 1
        try:
            request = json.loads(payload) if len(payload) <= _MAX_REQUEST_BYTES else {}
            operation = request["op"]
            given = request["answer"].encode() if operation == "unlock" else b""
        except (ValueError, TypeError, KeyError, AttributeError, RuntimeError):
            operation = None
        if operation == "challenge":
            return {"id": self._board_id, "challenge": binascii.hexlify(self._challenge).decode()}
        if operation != "unlock":
            return {"error": "The board is locked. Answer its challenge first."}
        # With one try at each challenge, the time that this comparison takes tells nothing of use.
        if given == self._expected:
            self.open = True
            self.heard()
            return {}
        self._requests_left = 0
        self._allow(_LAST_WORD_MS)
        return {"error": "The board refused this computer's key. Plug it in by USB, and run `skna flash` here."}

    def _allow(self, duration_ms: int) -> None:
        self._deadline_ms = time.ticks_add(time.ticks_ms(), duration_ms)
