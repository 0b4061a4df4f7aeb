"""A BLE peripheral as a stream of bytes, on BTstack and on NimBLE."""

import bluetooth

from skna_device import VERSION
from skna_device.compat import const, micropython
from skna_device.link import gatt
from skna_device.link.backlog import copy

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from skna_device.link.bonds import Bonds

_CONNECT = const(1)
_DISCONNECT = const(2)
_WRITTEN = const(3)
_MTU_EXCHANGED = const(21)
_GET_SECRET = const(29)
_SET_SECRET = const(30)

_READ = const(0x0002)
_WRITE = const(0x000C)  # with a response or without
_NOTIFY = const(0x0010)
_WRITE_ENCRYPTED = const(0x1000)
_NO_INPUT_OUTPUT = const(3)

_MTU = const(247)  # fills one packet of the link layer
_FIRST_MTU = const(23)
_INBOX_BYTES = const(1536)
# A notification is sent from a view that was made beforehand, since slicing allocates. So that few views do, its size
# is a multiple of this. A shorter one ends a frame, and is padded with the byte that lies between frames.
_GRAIN = const(4)
_PADDING = b"\xc0\xc0\xc0"
_ADVERTISING_US = const(100_000)
_EMPTY_MV = const(3300)  # of a lithium cell; the level is a straight line between these
_FULL_MV = const(4200)


class BlePort:
    """`epoch` changes with each connection and its end. Bytes pass only once `serve` has caught up with it."""

    def __init__(self, facts: "dict[str, Any]", bonding: bool, has_battery: bool, heart_rate: bool) -> None:
        self.connection: int | None = None
        self.epoch = self.serving = 0
        self._served: int | None = None  # the connection of that epoch
        self.bonds: Bonds | None = None
        self._packet_bytes = _FIRST_MTU - 3
        self.source: Any = micropython.RingIO(_INBOX_BYTES)  # what the client has written; a poller can wait on it
        self._packet = bytearray(_MTU)
        self._views = [memoryview(self._packet)[:size] for size in range(0, _MTU, _GRAIN)]
        self._advertising = False
        ble: Any = bluetooth.BLE()  # the stubs have its signatures wrong
        self._ble = ble
        ble.irq(self._on_event)
        if bonding:
            from skna_device.link import bonds

            self.bonds = bonds.Bonds()
            ble.config(bond=True, le_secure=True, mitm=False, io=_NO_INPUT_OUTPUT)
        ble.active(True)
        name = gatt.name_of(facts["id"]).encode()
        ble.config(mtu=_MTU, gap_name=name)
        self._register(facts, has_battery, heart_rate)
        self._response = b"\x03\x03\x0d\x18" if heart_rate else b""
        self._advertisement = b"\x02\x01\x06\x11\x07" + bytes(bluetooth.UUID(gatt.SERVICE)) + b"\x09\x09" + name  # type: ignore[call-overload]

    def _register(self, facts: "dict[str, Any]", has_battery: bool, heart_rate: bool) -> None:
        """All this takes 373 of the 512 bytes of BTstack's table, which overflows silently."""
        uuid = bluetooth.UUID
        written = _WRITE | (_WRITE_ENCRYPTED if self.bonds else 0)
        about = ((0x2A29, "skna-wearable"), (0x2A24, facts["board"]), (0x2A25, facts["id"]), (0x2A26, VERSION))
        services: Any = [
            (uuid(gatt.SERVICE), [(uuid(gatt.TO_BOARD), written), (uuid(gatt.FROM_BOARD), _NOTIFY)]),
            (uuid(0x180A), [(uuid(number), _READ) for number, _ in about]),
        ]
        if has_battery:
            services.append((uuid(0x180F), [(uuid(0x2A19), _READ | _NOTIFY)]))
        if heart_rate:
            services.append((uuid(0x180D), [(uuid(0x2A37), _NOTIFY)]))
        handles: Any = self._ble.gatts_register_services(services)
        self._to_board, self._from_board = handles[0]
        self._battery = handles[2][0] if has_battery else None
        self._heart_rate = handles[-1][0]
        self._ble.gatts_set_buffer(self._to_board, 2 * _MTU, True)  # or writes are cut to 20 bytes
        for handle, (_, text) in zip(handles[1], about):
            self._ble.gatts_write(handle, text.encode())

    def _on_event(self, event: int, data: "Any") -> "Any":
        if event == _WRITTEN and data[1] == self._to_board:
            written = self._ble.gatts_read(self._to_board)
            if data[0] == self.connection:
                self.source.write(written)  # what does not fit is lost, and the host sends it again
        elif event == _CONNECT and self.connection is None:
            self._switch(data[0])
        elif event == _DISCONNECT and self.connection in (data[0], None):
            self._switch(None)  # NimBLE also reports a failed connection so, and has stopped advertising
        elif event == _MTU_EXCHANGED and data[0] == self.connection:
            self._packet_bytes = (min(data[1], _MTU) - 3) // _GRAIN * _GRAIN  # a longer one would be cut short
        elif event == _GET_SECRET and self.bonds:
            return self.bonds.get(*data)
        elif event == _SET_SECRET and self.bonds:
            return self.bonds.set(*data)
        return None

    def _switch(self, connection: "int | None") -> None:
        self.epoch += 1
        self.connection = connection
        self._packet_bytes = _FIRST_MTU - 3
        self._advertising = False
        self.source.read(self.source.any())

    def serve(self, epoch: int) -> None:
        self._served = self.connection
        self.serving = epoch

    def read_into(self, buffer: bytearray) -> int:
        count = self.source.readinto(buffer) if self.serving == self.epoch else 0
        return count if self.serving == self.epoch else 0  # again, or a new client's bytes could pass for the last's

    def write(self, buffer: bytearray, start: int, count: int) -> int:
        count = count if count < self._packet_bytes else self._packet_bytes
        copy(self._packet, 0, buffer, start, count)
        copy(self._packet, count, _PADDING, 0, _GRAIN - 1)
        return count if self._notify(self._views[(count + _GRAIN - 1) // _GRAIN]) else 0

    def _notify(self, packet: memoryview) -> bool:
        if self.serving != self.epoch or self._served is None:
            return False
        try:
            self._ble.gatts_notify(self._served, self._from_board, packet)
        except OSError:  # NimBLE has no buffer free, or the connection has just ended
            return False
        return True

    def advertise(self) -> None:
        if self.connection is None and not self._advertising:
            self._advertising = True
            try:
                self._ble.gap_advertise(_ADVERTISING_US, self._advertisement, resp_data=self._response)
            except OSError:
                self._advertising = False

    def disconnect(self) -> None:
        connection = self.connection
        try:
            if connection is not None:
                self._ble.gap_disconnect(connection)
        except OSError:  # NimBLE is ending it already
            pass

    def set_battery(self, battery_mv: "int | None") -> None:
        if battery_mv is not None:
            percent = min(max(100 * (battery_mv - _EMPTY_MV) // (_FULL_MV - _EMPTY_MV), 0), 100)
            self._publish(self._battery, bytes([percent]))

    def set_interval(self, interval_ms: int) -> None:
        """A Heart Rate Measurement: its flags, the rate, and the interval in 1024ths of a second."""
        steps = (interval_ms * 1024 + 500) // 1000
        self._publish(self._heart_rate, bytes([0x10, min(60_000 // interval_ms, 255), steps & 0xFF, steps >> 8]))

    def _publish(self, handle: "int | None", value: bytes) -> None:
        try:
            self._ble.gatts_write(handle, value, True)
        except OSError:  # it is stored, though the notification found no buffer
            pass

    def close(self) -> None:
        self._ble.active(False)
