"""The USB serial port, with each port's habits when nobody reads it. Also stands in for `select`."""

from skna_sim.onboard import messages, wiring, world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

POLLIN, POLLOUT = 1, 4
_HOST_BUFFER = 4096
_POLL_NS = 1000  # so that a loop that never sleeps still lets time pass
_BLOCK_NS = 500_000_000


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
    """For the USB port, and for a `RingIO`."""

    def __init__(self) -> None:
        self._events: list[tuple[Any, int]] = []

    def register(self, stream: "Any", events: int) -> None:
        self._events.append((stream, events))

    def ipoll(self, timeout_ms: int) -> "list[tuple[Any, int]]":
        world.spend(_POLL_NS)
        deadline = world.now + timeout_ms * 1_000_000
        while not self._ready() and world.now < deadline:
            world.wait_for_host(deadline - world.now)
        return self._ready()

    def _ready(self) -> "list[tuple[Any, int]]":
        depth = world.unlock_heap()
        ready = [event for event in self._events if _is_ready(*event)]
        world.relock_heap(depth)
        return ready


def _is_ready(stream: "Any", events: int) -> bool:
    if hasattr(stream, "any"):
        return stream.any() > 0
    return port.taken < len(port.incoming) if events == POLLIN else port.filled < len(port.outgoing)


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
