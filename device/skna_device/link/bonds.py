"""The keys of paired computers, which NimBLE leaves to the app to store."""

import binascii
import json
import os

from skna_device.compat import const

FILE = "skna.bonds"
_FORMAT = const(1)
_MOST = const(16)  # anyone in range can pair, though not pass the gate


class Bonds:
    def __init__(self) -> None:
        self._secrets: list[tuple[int, bytes, bytes]] = []
        self._changed = False
        try:
            with open(FILE) as file:
                stored = json.load(file)
            if stored["format"] == _FORMAT:
                decode = binascii.unhexlify
                self._secrets = [(kind, decode(key), decode(value)) for kind, key, value in stored["secrets"]]
        except (OSError, ValueError, TypeError, KeyError):
            pass  # computers then pair afresh
        self._saved = self._secrets[:]

    def get(self, kind: int, index: int, key: "memoryview | None") -> "bytes | None":
        wanted = None if key is None else bytes(key)
        found = [value for each, name, value in self._secrets if each == kind and wanted in (None, name)]
        index = index if key is None else 0
        return found[index] if index < len(found) else None

    def set(self, kind: int, key: memoryview, value: "memoryview | None") -> bool:
        """The views die when the event returns, so they are copied."""
        name, count = bytes(key), len(self._secrets)
        self._secrets = [secret for secret in self._secrets if secret[:2] != (kind, name)]
        self._changed = True
        if value is None:
            return len(self._secrets) < count
        if len(self._secrets) == _MOST:  # strangers' bonds, which are never saved, make way first
            self._secrets.remove(([each for each in self._secrets if each not in self._saved] or self._secrets)[0])
        self._secrets.append((kind, name, bytes(value)))
        return True

    def save(self) -> None:
        if not self._changed:
            return
        self._changed = False
        self._saved = self._secrets[:]
        text = [[kind] + [binascii.hexlify(part).decode() for part in (key, value)] for kind, key, value in self._saved]  # type: ignore[misc]
        try:
            with open(FILE, "w") as file:
                json.dump({"format": _FORMAT, "secrets": text}, file)
            if hasattr(os, "sync"):
                os.sync()  # or the stm32 port writes its cache 5 s later, in mid-stream
        except OSError:
            pass  # the bond lasts until power is cut
