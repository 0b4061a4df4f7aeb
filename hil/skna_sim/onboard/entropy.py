"""Stands in for `os`, with random bytes that are the same in each simulation, so that runs can be repeated."""

import hashlib
import os as _real

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_state = b""


def urandom(count: int) -> bytes:
    global _state
    _state = hashlib.sha256(_state).digest()
    return _state[:count]


def __getattr__(name: str) -> "Any":
    return getattr(_real, name)
