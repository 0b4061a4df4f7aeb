"""How a board appears over BLE. Both ends use this module."""

import binascii
import hashlib
import json

SERVICE = "736b6e61-0001-4c5e-9a3b-7d1f20c4e8b6"
TO_BOARD = "736b6e61-0002-4c5e-9a3b-7d1f20c4e8b6"
FROM_BOARD = "736b6e61-0003-4c5e-9a3b-7d1f20c4e8b6"

KEY_FILE = "skna.key"
KEY_FORMAT = 1
KEY_BYTES = 32
ANSWER_PREFIX = b"skna-unlock-1"


def name_of(board_id: str) -> str:
    """Eight characters: all that an advertisement has left beside a 128-bit UUID."""
    return "skna" + binascii.hexlify(hashlib.sha256(board_id.encode()).digest()[:2]).decode()


def parse_key(text: bytes) -> "bytes | None":
    try:
        fields = json.loads(text)
        key = binascii.unhexlify(fields["key"])
        return key if fields["format"] == KEY_FORMAT and len(key) == KEY_BYTES else None
    except (ValueError, TypeError, KeyError):
        return None


def key_text(key: bytes) -> str:
    return json.dumps({"format": KEY_FORMAT, "key": binascii.hexlify(key).decode()})
