"""Bluetooth Low Energy, through bleak."""

import asyncio
import contextlib
import weakref
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Any

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakBluetoothNotAvailableError, BleakError, BleakGATTProtocolError

from skna.core import SknaError
from skna.live import keys
from skna.live.link import Link, LinkLost
from skna_device.link import gatt

_FAILURES = (BleakError, OSError, EOFError)  # the system's own errors escape bleak too, and a timeout is one
_NEEDS_PAIRING = (0x05, 0x0F)  # ATT: insufficient authentication, or encryption
_LONGEST_WRITE = 244
_SCAN_S = 3.0
_FIND_S = 2.0
_CONNECT_S = 15.0
_CALL_S = 5.0
# Systems let a program run one scan, or make one connection, at a time.
_adapters: "weakref.WeakKeyDictionary[asyncio.AbstractEventLoop, asyncio.Lock]" = weakref.WeakKeyDictionary()
# Assumed, since no radio was measured: 6 packets every 30 ms, and what a window of 2 kB allows at that pace.
_PACKETS_PER_S, _MOST_BYTES_PER_S = 200, 12_000


@dataclass(frozen=True)
class Sighting:
    name: str
    address: str
    rssi_dbm: int


class BleLink(Link):
    wired = False
    latency_s = 0.001
    service, notified = gatt.SERVICE, gatt.FROM_BOARD

    def __init__(self, board: str = "", **backends: Any) -> None:
        """`board` is a name or an address; by default, the one in range. `backends` has a `client` and a `scanner`."""
        self.name = f"ble:{board}" if board else "ble"
        self._board = board
        self._backends = backends
        self._client: BleakClient | None = None
        self._inbox: asyncio.Queue[bytes | None] = asyncio.Queue()
        self._writing = asyncio.Lock()
        self._has_worked = False

    def key(self, board_id: str) -> bytes | None:
        return keys.load(board_id)

    def expected_bytes_per_s(self) -> float:
        to_board = self._client.services.get_characteristic(gatt.TO_BOARD) if self._client else None
        packet_bytes = to_board.max_write_without_response_size if to_board else _LONGEST_WRITE
        return min(_PACKETS_PER_S * packet_bytes, _MOST_BYTES_PER_S)

    async def scan(self, seconds: float = _SCAN_S) -> list[Sighting]:
        """The boards that advertise, strongest first. One that has a connection does not."""
        async with self._adapter():
            found = await BleakScanner.discover(seconds, return_adv=True, **self._scanning())
        seen = [Sighting(data.local_name or "", device.address, data.rssi) for device, data in found.values()]
        return sorted(seen, key=lambda sighting: -sighting.rssi_dbm)

    async def open(self) -> None:
        if not self._board:
            self._board = self._choose(await self.scan())
            self.name += f":{self._board}"
        self._inbox = asyncio.Queue()  # a new one, so that nothing of the last connection gets in
        inbox = self._inbox
        async with self._adapter():
            device = await BleakScanner.find_device_by_filter(self._is_ours, _FIND_S, **self._scanning())
            if not device:
                raise LinkLost(
                    f"{self._board} is not advertising. Switch it on, bring it near, and close any other program "
                    "that is connected to it."
                )
            self._client = client = BleakClient(
                device,
                lambda _: inbox.put_nowait(None),
                [self.service],
                timeout=_CONNECT_S,
                winrt={"use_cached_services": False},
                backend=self._backends.get("client"),
            )
            async with self._patient(2 * _CONNECT_S):
                await client.connect()
                await self._encrypt(client)
                # BlueZ's other way drops a notification that comes before its reply.
                on_data = lambda _, data: inbox.put_nowait(bytes(data))  # noqa: E731
                await client.start_notify(self.notified, on_data, bluez={"use_start_notify": True})

    async def read(self) -> bytes:
        data = await self._inbox.get()
        if data is None:
            raise LinkLost(f"{self._board} has disconnected. Bring it nearer, and check its battery.")
        return data

    async def write(self, data: bytes) -> None:
        async with self._writing:
            client = self._client
            async with self._patient(_CALL_S + len(data) / 100):
                to_board = client.services.get_characteristic(gatt.TO_BOARD) if client else None
                if not client or not client.is_connected or not to_board:  # on Windows, the size would assert
                    raise BleakError("not connected")
                # BTstack ignores the offset of a long write; and macOS drops a burst that waits for no response.
                size = min(to_board.max_write_without_response_size, _LONGEST_WRITE)
                for at in range(0, len(data), size):
                    await client.write_gatt_char(to_board, data[at : at + size], response=len(data) > 4 * size)

    async def close(self) -> None:
        client, self._client = self._client, None
        if client:
            with contextlib.suppress(LinkLost):
                async with self._patient(_CALL_S):
                    await client.disconnect()

    async def _encrypt(self, client: BleakClient) -> None:
        """A board that can pair refuses every write until the link is encrypted. macOS then pairs by itself."""
        try:
            await client.write_gatt_char(gatt.TO_BOARD, b"\xc0", response=True)
        except BleakError as error:
            refused = isinstance(error, BleakGATTProtocolError) and error.args[0] in _NEEDS_PAIRING
            if not refused and "Not paired" not in str(error):  # which is how BlueZ puts it
                raise
            with contextlib.suppress(NotImplementedError):
                await client.pair()
            await client.write_gatt_char(gatt.TO_BOARD, b"\xc0", response=True)

    def _choose(self, seen: list[Sighting]) -> str:
        names = sorted({sighting.name or sighting.address for sighting in seen})
        names = sorted(set(names) & keys.key_names()) or names
        if not names:
            raise LinkLost("No board is advertising. Run `skna flash` on one, switch it on, and bring it near.")
        if len(names) > 1:
            raise SknaError(f"Several boards are in range: {', '.join(names)}. Choose one with --device ble:NAME.")
        return names[0]

    def _is_ours(self, device: BLEDevice, data: AdvertisementData) -> bool:
        return self._board.casefold() in (device.address.casefold(), (data.local_name or "").casefold())

    def _scanning(self) -> dict[str, Any]:
        return {"service_uuids": [self.service], "backend": self._backends.get("scanner")}

    @contextlib.asynccontextmanager
    async def _adapter(self) -> AsyncIterator[None]:
        async with _adapters.setdefault(asyncio.get_running_loop(), asyncio.Lock()):
            try:
                yield
            except _FAILURES as error:
                cause = error.args[0] if isinstance(error, BleakBluetoothNotAvailableError) else error
                kind = LinkLost if self._has_worked else SknaError
                raise kind(
                    f"Bluetooth is not available on this computer ({' '.join(str(cause).split())}). "
                    "Switch it on, add an adapter, or use --device serial."
                ) from error
            self._has_worked = True

    @contextlib.asynccontextmanager
    async def _patient(self, seconds: float) -> AsyncIterator[None]:
        self._has_worked = True
        try:
            async with asyncio.timeout(seconds):
                yield
        except _FAILURES as error:
            raise LinkLost(
                f"The link to {self._board} failed ({str(error) or 'no answer'}). Bring it nearer. If it was paired "
                "before it was flashed, remove it from the system's Bluetooth devices."
            ) from error


class StrapLink(BleLink):
    """Each read is one Heart Rate Measurement."""

    service, notified = "0000180d-0000-1000-8000-00805f9b34fb", "00002a37-0000-1000-8000-00805f9b34fb"

    async def open(self) -> None:
        if not self._has_worked:
            asked = self._board.casefold()
            seen = [
                s
                for s in await self.scan()
                if asked in ("any", s.address.casefold()) or s.name.casefold().startswith(asked)
            ]
            if len(seen) != 1:
                names = ", ".join(each.name or each.address for each in seen) or "none"
                raise SknaError(
                    f"One chest strap must match '{self._board}' (in range: {names}). Put it on, and name it."
                )
            self._board, self.name = seen[0].address, seen[0].name or seen[0].address
        await super().open()

    async def _encrypt(self, client: BleakClient) -> None:
        """The service is open to all."""
