"""Stands in for MicroPython's `bluetooth`, with the habits of the port's stack: BTstack on rp2, NimBLE on stm32."""

import binascii
import errno
import json
import struct

from skna_sim.onboard import messages, wiring, world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_BTSTACK = wiring.port == "rp2"
_BUFFERS = 3 if _BTSTACK else 12
_TABLE_BYTES = 512
_QUEUED_OVERHEAD = 32
_OVERTAKE_EVERY = 997
_TERMINATION_NS = 150_000_000
_NOTIFY = 0x10


def UUID(value: "int | str") -> bytes:
    if isinstance(value, int):
        return struct.pack("<H", value)
    return bytes(list(reversed(binascii.unhexlify(value.replace("-", "")))))


class RingIO:
    """CPython lacks MicroPython's."""

    def __init__(self, size: int) -> None:
        self._size, self._held = size, b""

    def any(self) -> int:
        return len(self._held)

    def write(self, data: bytes) -> None:
        self._held = (self._held + data)[: self._size]

    def read(self, count: int) -> bytes:
        data, self._held = self._held[:count], self._held[count:]
        return data

    def readinto(self, buffer: bytearray) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


class _Stack:
    def __init__(self) -> None:
        self.most_queued = self.table_bytes = self.sent_bytes = 0
        self.leaked: list[Any] = []
        self.handler: Callable[[int, Any], Any] | None = None
        self._handle = self._ending = 63
        self.active(False)

    def irq(self, handler: "Callable[[int, Any], Any]") -> None:
        self.handler = handler

    def active(self, on: bool) -> None:
        self._on = on
        self._connection: int | None = None
        self._values: dict[int, bytes] = {}
        self._limits: dict[int, tuple[int, bool]] = {}
        self._queue: list[tuple[int, bytes]] = []
        self._preferred_mtu = 1017 if _BTSTACK else 256
        self._mtu = 23
        if self.handler:
            _tell("active", on)

    def config(self, **settings: "Any") -> None:
        if _BTSTACK and set(settings) - {"mtu", "gap_name"}:
            raise ValueError("unknown config param")
        if "mtu" in settings:
            self._need_active()
            self._preferred_mtu = settings["mtu"]

    def gatts_register_services(self, services: "Any") -> "list[list[int]]":
        self._need_active()
        self.table_bytes = 65
        handles: list[list[int]] = []
        table: list[Any] = []
        for uuid, characteristics in services:
            self.table_bytes += 10 if len(uuid) == 2 else 24
            handles.append([])
            table.append([_hex(uuid), []])
            for uuid, flags in characteristics:
                self.table_bytes += (21 if len(uuid) == 2 else 49) + (10 if flags & _NOTIFY else 0)
                handle = len(self._values) + 1
                self._values[handle] = b""
                handles[-1].append(handle)
                if not _BTSTACK or self.table_bytes <= _TABLE_BYTES:
                    table[-1][1].append([_hex(uuid), flags, handle])
        _tell("services", table, self._preferred_mtu)
        return handles

    def gatts_set_buffer(self, handle: int, size: int, append: bool = False) -> None:
        self._limits[handle] = size, append

    def gatts_read(self, handle: int) -> bytes:
        value = self._values[handle]
        if self._limits.get(handle, (0, False))[1]:
            self._values[handle] = b""
        return value

    def gatts_write(self, handle: int, value: bytes, send_update: bool = False) -> None:
        self._values[handle] = bytes(value)
        _tell("value", handle, _hex(value), send_update)

    def gatts_notify(self, connection: int, handle: int, value: bytes) -> None:
        if connection != self._connection:
            raise OSError(errno.EINVAL if _BTSTACK else errno.ENOTCONN)
        queue = self._queue
        if len(queue) >= _BUFFERS and not _BTSTACK:
            raise OSError(errno.ENOMEM)
        depth = world.unlock_heap()
        if len(value) > self._mtu - 3:
            world.violate("a notification was cut short")
        self.sent_bytes += len(value)
        overtakes = len(queue) > _BUFFERS and self.sent_bytes % _OVERTAKE_EVERY == 0
        queue.insert(_BUFFERS if overtakes else len(queue), (handle, bytes(value[: self._mtu - 3])))
        self.most_queued = max(self.most_queued, sum(len(each) + _QUEUED_OVERHEAD for _, each in queue[_BUFFERS:]))
        world.relock_heap(depth)

    def gap_advertise(self, _interval_us: int, advertisement: bytes, resp_data: bytes = b"") -> None:
        self._need_active()
        if len(advertisement) > 31:
            raise OSError(errno.EINVAL)
        _tell("advertise", _hex(advertisement), _hex(resp_data))

    def gap_disconnect(self, connection: int) -> bool:
        if self._ending == connection and not _BTSTACK:
            raise OSError(errno.EALREADY)
        if self._ending != connection:
            self._ending = connection
            world.schedule(
                world.now + _TERMINATION_NS, lambda: _tell("disconnect") if self._connection == connection else None
            )
        return connection == self._connection

    def on_event(self, event: "list[Any]") -> None:
        name = event[0]
        if not self._on or not self.handler:
            return
        if name == "connect":
            self._handle += 1
            self._connection, self._mtu = self._handle, 23
            self.handler(1, (self._connection, 0, bytes(6)))
        elif name == "connect-failed":  # NimBLE's only sign of it
            self.handler(2, (0xFFFF, 0xFF, bytes(6)))
        elif self._connection is None:
            return
        elif name == "disconnect":
            connection, self._connection = self._connection, None
            if _BTSTACK:
                self.leaked += self._queue[_BUFFERS:]
            self._queue = []
            self.handler(2, (connection, 0, bytes(6)))
        elif name == "mtu":
            self._mtu = event[1]
            self.handler(21, (self._connection, self._mtu))
        elif name == "write":
            handle, (size, append) = event[1], self._limits.get(event[1], (20, False))
            value = (self._values[handle] if append else b"") + binascii.unhexlify(event[2])
            if len(value) > size:
                world.violate("a write was cut short")
            self._values[handle] = value[:size]
            self.handler(3, (self._connection, handle))
        elif name == "bond":
            key, value = binascii.unhexlify(event[1]), binascii.unhexlify(event[2])
            if not self.handler(30, (1, memoryview(key), memoryview(value))) or self.handler(29, (1, 0, key)) != value:
                world.violate("a bond was not stored")

    def transmit(self, allowance: bytes) -> None:
        """One connection event: at most so many packets, for as long as bytes are left."""
        packets, left = struct.unpack("<Bi", allowance)
        while self._queue and packets and left > 0:
            handle, value = self._queue.pop(0)
            world.send(messages.BLE_PACKET, bytes([handle]) + value)
            packets -= 1
            left -= len(value)

    def _need_active(self) -> None:
        if not self._on:
            raise OSError(errno.ENODEV)


def _hex(data: bytes) -> str:
    return binascii.hexlify(data).decode()


def _tell(*call: "Any") -> None:
    world.send(messages.BLE_CALL, json.dumps(call).encode())


stack = _Stack()


def BLE() -> _Stack:
    return stack


world.receivers[messages.BLE_EVENT] = lambda payload: stack.on_event(json.loads(payload))
world.receivers[messages.BLE_TRANSMIT] = stack.transmit
