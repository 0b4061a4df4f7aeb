"""The USB serial port, with each port's habits when nobody reads it. Also stands in for `select`."""

from skna_sim.onboard import messages, wiring, world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

POLLIN, POLLOUT = 1, 4
_HOST_BUFFER = 4096
_BLOCK_NS = 500_000_000
_READY, _NOT_READY = (None,), ()


class _Port:
    def __init__(self) -> None:
        self.buffer = self  # so that it can be sys.stdin and sys.stdout
        self.open = False
        self.takes_what_fits = False
        self.incoming = b""
        self.taken = 0
        self.outgoing = bytearray(_HOST_BUFFER + (256 if wiring.port == "rp2" else 1024))
        self.filled = 0

    def readinto(self, buffer: bytearray) -> int:
        if len(self.incoming) - self.taken < len(buffer):
            world.violate("a read of the USB port would have blocked")
            return 0
        world.copy(buffer, 0, self.incoming, self.taken, len(buffer))
        self.taken += len(buffer)
        return len(buffer)

    def write(self, data: "bytes | bytearray", start: int = 0, count: int = -1) -> "int | None":
        count = len(data) - start if count < 0 else count
        if not self.open:
            return count
        fits = min(count, len(self.outgoing) - self.filled)
        world.copy(self.outgoing, self.filled, data, start, fits)
        self.filled += fits
        if fits < count and not self.takes_what_fits:
            world.violate("a write to the USB port blocked")
            world.spend(_BLOCK_NS * (1 if wiring.port == "rp2" else count - fits))
        return fits or None


port = _Port()


class poll:
    def register(self, _stream: "Any", events: int) -> None:
        self._reading = events == POLLIN

    def ipoll(self, _timeout: int) -> "tuple[None, ...]":
        ready = port.taken < len(port.incoming) if self._reading else port.filled < len(port.outgoing)
        return _READY if ready else _NOT_READY


def print_text(text: str) -> None:
    port.write(text.replace("\n", "\r\n").encode())


def _on_data(data: bytes) -> None:
    if b"\x03" in data:
        world.pending = KeyboardInterrupt()
        port.incoming = b""
    else:
        port.incoming = port.incoming[port.taken :] + data
    port.taken = 0


def _on_open(state: bytes) -> None:
    port.open = bool(state[0])
    port.takes_what_fits = False


def flush() -> None:
    if port.filled:
        world.send(messages.USB_OUT, memoryview(port.outgoing)[: port.filled])
        port.filled = 0


world.receivers[messages.USB_IN] = _on_data
world.receivers[messages.USB_OPEN] = _on_open
world.before_pause.append(flush)
