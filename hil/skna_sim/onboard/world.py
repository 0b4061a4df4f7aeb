"""Virtual time, in ns since power was first applied. It passes only when the firmware waits or is charged for work.

What the firmware calls while streaming allocates nothing here either, so that tests can lock the heap around it.
"""

import struct
import sys

from skna_sim.onboard import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    ptr8 = Any

NEVER = 1 << 60
MICROPYTHON = sys.implementation.name == "micropython"
if MICROPYTHON:
    import micropython

    heap_lock, heap_unlock = micropython.heap_lock, micropython.heap_unlock
else:
    from skna_device.compat import micropython

    globals()["ptr8"] = object
    heap_lock = heap_unlock = lambda: 0

_stdin: "Any" = sys.stdin.buffer
_stdout = sys.stdout.buffer
_header = bytearray(messages.HEADER_BYTES)

now = 0
options: "dict[str, Any]" = {}
receivers: "dict[int, Callable[[bytes], None]]" = {}
before_pause: "list[Callable[[], None]]" = []
in_interrupt = False
stuck_until = 0  # the main loop is kept from running
pending: "BaseException | None" = None  # raised in the main loop when it next waits
violations: "list[str]" = []  # of the datasheet or of the port's rules

# The converter's edges are most of all events, so they skip the queue.
edge_at = NEVER
on_edge: "Callable[[], None]" = lambda: None  # noqa: E731
_events: "list[tuple[int, Callable[[], None]]]" = []
_event_at = _until = 0


class Reset(BaseException):
    """The processor restarts."""

    def __init__(self, power_cut: bool = False) -> None:
        self.power_cut = power_cut


@micropython.viper  # type: ignore[untyped-decorator]
def copy(to: ptr8, to_at: int, source: ptr8, source_at: int, count: int) -> int:
    while count:
        count -= 1
        to[to_at + count] = source[source_at + count]
    return 0


def unlock_heap() -> int:
    """Let the simulation allocate. Give the result to `relock_heap`."""
    heap_lock()
    depth = heap_unlock()
    for _ in range(depth):
        heap_unlock()
    return depth


def relock_heap(depth: int) -> None:
    for _ in range(depth):
        heap_lock()


def violate(rule: str) -> None:
    depth = unlock_heap()
    if rule not in violations:
        violations.append(rule)
    relock_heap(depth)


def schedule(at: int, action: "Callable[[], None]") -> None:
    global _event_at
    index = len(_events)
    while index and _events[index - 1][0] > at:
        index -= 1
    _events.insert(index, (at, action))
    _event_at = min(_events[0][0], _until)


def spend(duration: int) -> None:
    """Let time pass. Outside an interrupt, all that falls due meanwhile happens."""
    global now
    target = now + duration
    while not in_interrupt and (edge_at <= target or _event_at <= target):
        if edge_at <= _event_at:
            if edge_at > now:
                now = edge_at
            on_edge()
        else:
            now = max(now, _event_at)
            _next_event()
    if now < target:
        now = target


def wait(duration: int) -> None:
    """As `spend`, at a place where a port would raise KeyboardInterrupt."""
    global pending
    spend(duration)
    if now < stuck_until:
        spend(stuck_until - now)
    if pending and not in_interrupt:
        error, pending = pending, None
        raise error


def wait_for_host(duration: int) -> None:
    """As `wait`, but no further than the next moment at which the host may send something."""
    wait(min(duration, max(_until - now, 0)))


def send(kind: int, payload: "bytes | bytearray | memoryview" = b"") -> None:
    _stdout.write(struct.pack(messages.HEADER, messages.MAGIC, kind, now, len(payload)))
    _stdout.write(payload)  # not joined to its header, for which a board's full heap may have no room


def note(**fields: "Any") -> None:
    import json

    send(messages.NOTE, json.dumps(fields).encode())


def receive(buffer: "bytearray | None" = None) -> "tuple[int, int, bytes]":
    if not MICROPYTHON:
        _stdout.flush()
    if _stdin.readinto(_header) != len(_header):
        raise SystemExit
    _, kind, at, size = struct.unpack(messages.HEADER, _header)
    if buffer is None:
        return kind, at, _stdin.read(size) if size else b""
    _stdin.readinto(memoryview(buffer)[:size])
    return kind, at, b""


def _next_event() -> None:
    global _event_at
    depth = unlock_heap()
    try:
        if _events and _events[0][0] <= _until:
            _events.pop(0)[1]()
        else:
            _pause()
    finally:
        _event_at = min(_events[0][0], _until) if _events else _until
        relock_heap(depth)


def _pause() -> None:
    global _until
    for action in before_pause:
        action()
    send(messages.PAUSED)
    while True:
        kind, at, payload = receive()
        if kind == messages.RUN_UNTIL:
            _until = at
            return
        receivers[kind](payload)
