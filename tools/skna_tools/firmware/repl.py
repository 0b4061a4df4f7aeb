"""A board's file system, through its raw REPL and mpremote."""

import contextlib
import hashlib
import io
import time
from collections.abc import Iterator
from typing import Any

from skna.core import SknaError, require
from skna.live import explain_port_error

SCRATCH = "skna.tmp"
_HELPERS = """
import binascii, hashlib, machine, os, sys
def digest(path):
    try:
        with open(path, 'rb') as file:
            sha = hashlib.sha256()
            while True:
                piece = file.read(512)
                if not piece:
                    return binascii.hexlify(sha.digest()).decode()
                sha.update(piece)
    except OSError:
        return None
def walk(folder):
    try:
        entries = [entry for entry in os.ilistdir(folder) if entry[0] not in ('.', '..')]
    except OSError:
        return []
    found = []
    for entry in entries:
        path = folder + '/' + entry[0]
        found += walk(path) if entry[1] == 0x4000 else [path]
    return found
def prune(folder):
    try:
        for entry in list(os.ilistdir(folder)):
            if entry[1] == 0x4000 and entry[0] not in ('.', '..'):
                prune(folder + '/' + entry[0])
        os.rmdir(folder)
    except OSError:
        pass
def make_folders(path):
    parts = path.split('/')
    for count in range(1, len(parts)):
        try:
            os.mkdir('/'.join(parts[:count]))
        except OSError:
            pass
"""


class Repl:
    """Paths are relative to the folder that the board boots from."""

    def __init__(self, transport: Any) -> None:
        self._transport = transport
        transport.exec(_HELPERS)

    def evaluate(self, expression: str) -> Any:
        return self._transport.eval(f"({expression})")

    def files(self, folder: str) -> list[str]:
        return self.evaluate(f"walk({folder!r})")

    def read(self, path: str) -> bytes | None:
        return bytes(self._transport.fs_readfile(path)) if self.evaluate(f"digest({path!r})") else None

    def holds(self, path: str, content: bytes) -> bool:
        return self.evaluate(f"digest({path!r})") == hashlib.sha256(content).hexdigest()

    def write(self, path: str, content: bytes) -> None:
        """Under another name until it has been read back, so that `path` is never a part of a file."""
        self._transport.fs_writefile(SCRATCH, content, chunk_size=1024)
        if not self.holds(SCRATCH, content):
            raise SknaError(f"{path} does not read back as written. Free some space on the board, and try again.")
        self.evaluate(f"make_folders({path!r}), os.rename({SCRATCH!r}, {path!r})")

    def remove(self, path: str) -> None:
        self.evaluate(f"os.remove({path!r})")

    def remove_empty_folders(self, folder: str) -> None:
        self.evaluate(f"prune({folder!r})")

    def restart(self) -> None:
        """A soft reset outside the raw REPL, which runs `main.py`."""
        self.evaluate("hasattr(os, 'sync') and os.sync()")
        self._transport.exit_raw_repl()
        self._transport.read_until(1, b">>> ")
        self._transport.serial.write(b"\x04")
        self._transport.read_until(1, b"soft reboot")


@contextlib.contextmanager
def opened(port: str) -> Iterator[Repl]:
    """Interrupts whatever the board runs."""
    serial = require("mpremote.transport_serial", "firmware")
    with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
        try:
            transport = serial.SerialTransport(port, timeout=10)
        except serial.TransportError as error:
            raise SknaError(explain_port_error(port, error)) from error
        try:
            for _ in range(2):  # beside mpremote's own: on the rp2, an interrupt handler can swallow one
                transport.serial.write(b"\x03")
                time.sleep(0.1)
            transport.enter_raw_repl()
            yield Repl(transport)
        except (serial.TransportError, OSError) as error:
            raise SknaError(
                f"MicroPython at {port} did not do as asked: {str(error).strip()}. Check that it is installed and has "
                "room, reset the board, and run `skna flash` again."
            ) from error
        finally:
            with contextlib.suppress(OSError):
                transport.close()
