"""A bleak back end on bumble, so that the host's own BLE code talks to a simulated board."""

import asyncio
import contextlib
from collections.abc import Iterator
from typing import Any, ClassVar

from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient, NotifyCallback
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakError, BleakGATTProtocolError
from bleak.uuids import normalize_uuid_str
from bumble import att, core
from bumble.device import Advertisement, Connection, Peer

from skna.live import BleLink, make_key
from skna_sim.radio import Radio

_RSSI_DBM = -50


class SimulatedBle(BleLink):
    simulated = True

    def __init__(self, radio: Radio) -> None:
        super().__init__(**backends(radio))
        self.name = "sim-ble"
        self.radio = radio
        self.board = radio.board
        self.random = radio.board.random

    def key(self, board_id: str) -> bytes | None:
        """The user's own keys play no part."""
        if self.board.faults.each("no-key"):
            return None
        return make_key() if self.board.faults.each("wrong-key") else self.board.key

    async def release(self) -> None:
        await self.close()
        await self.radio.switch_off()


def backends(radio: Radio) -> dict[str, Any]:
    return {kind.__name__[1:].lower(): type(kind.__name__, (kind,), {"radio": radio}) for kind in (_Client, _Scanner)}


def _text(uuid: core.UUID) -> str:
    return normalize_uuid_str(uuid.to_hex_str("-"))


class _Scanner(BaseBleakScanner):
    radio: ClassVar[Radio]

    def __init__(self, detection_callback: Any, service_uuids: list[str] | None, *_: Any, **__: Any) -> None:
        super().__init__(detection_callback, service_uuids)

    async def start(self) -> None:
        await self.radio.switch_on()
        self.radio.central.on("advertisement", self._on_advertisement)
        await self.radio.central.start_scanning(active=False)

    async def stop(self) -> None:
        self.radio.central.remove_listener("advertisement", self._on_advertisement)
        await self.radio.central.stop_scanning()

    def _on_advertisement(self, heard: Advertisement) -> None:
        kinds = core.AdvertisingData
        name: Any = heard.data.get(kinds.COMPLETE_LOCAL_NAME)
        uuids: Any = heard.data.get(kinds.COMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS) or []
        more: Any = kinds.from_bytes(self.radio.scan_response).get(kinds.COMPLETE_LIST_OF_16_BIT_SERVICE_CLASS_UUIDS)
        uuids = [*uuids, *(more or [])]
        data = AdvertisementData(name, {}, {}, list(map(_text, uuids)), None, _RSSI_DBM, ())
        if self.is_allowed_uuid(data.service_uuids):
            address = heard.address.to_string(False)
            self.call_detection_callbacks(
                self.create_or_update_device(address, address, name, heard.address, data), data
            )


class _Client(BaseBleakClient):
    radio: ClassVar[Radio]

    def __init__(self, device: Any, **options: Any) -> None:
        super().__init__(device, **options)
        self._device = device
        self._connection: Connection | None = None

    @property
    def name(self) -> str:
        return self._device.name

    @property
    def mtu_size(self) -> int:
        return 23  # as on BlueZ, whatever was agreed

    @property
    def is_connected(self) -> bool:
        return self._connection is not None

    async def connect(self, pair: bool, **_: Any) -> None:
        try:
            connection = await self.radio.central.connect(self._device.details, timeout=self._timeout)
        except core.BaseBumbleError as error:
            raise BleakError(f"no connection: {error!r}") from error
        self._connection = connection
        connection.on("disconnection", self._on_disconnection)
        peer, services = Peer(connection), BleakGATTServiceCollection()
        with self._as_bleak():
            if self.radio.mtu() > 23:
                await peer.request_mtu(self.radio.mtu())
            for service in await peer.discover_services():
                services.add_service(made := BleakGATTService(service, service.handle, _text(service.uuid)))
                for each in await service.discover_characteristics():
                    properties: Any = str(each.properties).lower().replace("_", "-").split("|")
                    services.add_characteristic(
                        BleakGATTCharacteristic(each, each.handle, _text(each.uuid), properties, self._size, made)
                    )
        self.services = services

    async def disconnect(self) -> None:
        if self._connection:
            with self._as_bleak() as connection:
                await connection.disconnect()

    async def pair(self, *_: Any, **__: Any) -> None:
        with self._as_bleak() as connection:
            await connection.pair()

    async def read_gatt_char(self, characteristic: BleakGATTCharacteristic, **_: Any) -> bytearray:
        with self._as_bleak():
            return bytearray(await characteristic.obj.read_value())

    async def write_gatt_char(self, characteristic: BleakGATTCharacteristic, data: Any, response: bool) -> None:
        with self._as_bleak():
            if len(data) > characteristic.max_write_without_response_size:
                raise BleakError("a long write, which BTstack would garble")
            await characteristic.obj.write_value(bytes(data), response)

    async def start_notify(self, characteristic: BleakGATTCharacteristic, callback: NotifyCallback, **_: Any) -> None:
        with self._as_bleak():
            await characteristic.obj.subscribe(lambda value: callback(bytearray(value)))

    async def stop_notify(self, characteristic: BleakGATTCharacteristic) -> None:
        with self._as_bleak():
            await characteristic.obj.unsubscribe()

    async def _unused(self, *_: Any, **__: Any) -> Any:
        raise BleakError("the simulated adapter has no descriptors, and keeps its bonds")

    unpair = read_gatt_descriptor = write_gatt_descriptor = _unused

    def _size(self) -> int:
        assert self._connection  # as on Windows, where the services outlast the connection
        return self._connection.att_mtu - 3

    def _on_disconnection(self, _reason: int) -> None:
        self._connection = None
        if self._disconnected_callback:
            self._disconnected_callback()

    @contextlib.contextmanager
    def _as_bleak(self) -> Iterator[Connection]:
        if not self._connection:
            raise BleakError("not connected")
        try:
            yield self._connection
        except att.ATT_Error as error:
            raise BleakGATTProtocolError(error.error_code or 0) from error
        except core.BaseBumbleError as error:
            raise BleakError(repr(error)) from error
        except asyncio.CancelledError:  # bumble cancels what waits on a connection that ends
            task = asyncio.current_task()
            if task and task.cancelling():
                raise
            raise BleakError("disconnected") from None
