"""The air between a simulated board and the host: two of bumble's GATT stacks, and a link of limited throughput.

Bumble's link takes no time, so packets wait here for a connection event.
"""

import asyncio
import json
import logging
import struct
from collections import deque
from typing import Any

from bumble import att, core, gatt, hci
from bumble.controller import Controller
from bumble.device import Connection, Device
from bumble.host import Host
from bumble.keys import MemoryKeyStore
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink

from skna.live import cancel, now
from skna_sim.board import SimulatedBoard
from skna_sim.channel import Channel
from skna_sim.onboard import messages

# It warns of each packet that a drop-out catches on its way.
logging.getLogger("bumble").setLevel(logging.ERROR)

INTERVAL_S = 0.030
_PACKETS = 6  # in an event, each way
_BYTES_PER_S = 12_000
_WRITE_ENCRYPTED = 0x1000


class Radio:
    def __init__(self, board: SimulatedBoard) -> None:
        self.board = board
        self.channel = Channel(board)
        self.connections = 0
        self.scan_response = b""  # bumble's link does not carry one
        self._link = LocalLink()  # type: ignore[no-untyped-call]
        self._calls: deque[list[Any]] = deque()
        self._uplink: deque[list[Any]] = deque()
        self._packets: list[bytes] = []
        self._characteristics: dict[int, gatt.Characteristic[bytes]] = {}
        self._services: list[Any] = []
        self._connection: Connection | None = None
        self._advertisement: bytes | None = None
        self._allowance = 0.0
        self._reset_s = board.reset_s
        self._skip = False
        self.task: asyncio.Task[None] | None = None
        board.receivers[messages.BLE_CALL] = lambda payload: self._calls.append(json.loads(payload))
        board.receivers[messages.BLE_PACKET] = self._packets.append

    async def switch_on(self) -> None:
        if not self.task:
            number = self.board.options.get("number", 1)
            self.central = await self._device("F0:00:00:00:00:00")
            self._peripheral = await self._device(f"F0:00:00:00:01:{number:02X}")
            self._peripheral.on("connection", self._on_connection)
            await asyncio.sleep(number * 0.37 * INTERVAL_S)  # boards share no rhythm
            self.task = asyncio.create_task(self._run())
        if self.task.done():
            self.task.result()

    async def switch_off(self) -> None:
        if self.task:
            await cancel(self.task)
        self.board.power_off()

    def mtu(self) -> int:
        """What the host's system asks for on this connection."""
        mtus = (self.board.faults.each("mtu") or [(247,)])[-1]
        return int(mtus[min(self.connections, len(mtus)) - 1])

    def fail_connection(self) -> None:
        """An attempt ends the advertising, and never becomes a connection."""
        self._advertisement = None
        self._tell("connect-failed")

    async def _device(self, address: str) -> Device:
        controller = Controller(address, link=self._link, public_address=address)
        device = Device(address=hci.Address(address), host=Host(controller, AsyncPipeSink(controller)))
        device.keystore = MemoryKeyStore()
        await device.power_on()
        return device

    async def _run(self) -> None:
        while True:
            self.board.run_until(now())
            self.board.check_running()
            if self._reset_s != self.board.reset_s:
                self._reset_s = self.board.reset_s
                await self._disconnect()
            while self._calls:
                await self._carry_out(*self._calls.popleft())
            down = self.channel.is_down(now())
            if down:
                await self._disconnect()
            await self._advertise(None if down or self._connection else self._advertisement)
            if self._connection:
                await self._connection_event(self._connection)
            await asyncio.sleep(INTERVAL_S)

    async def _connection_event(self, connection: Connection) -> None:
        for _ in range(min(len(self._uplink), _PACKETS)):
            self._tell(*self._uplink.popleft())
        per_event = self._bytes_per_s() * INTERVAL_S
        self._allowance = min(self._allowance + per_event, per_event)
        if self.channel.is_due(now()):
            clump = max(self.board.faults.value("clumps") / INTERVAL_S, 1)
            allowance = struct.pack("<Bi", min(round(_PACKETS * clump), 255), round(self._allowance * clump))
            self.board.send(messages.BLE_TRANSMIT, allowance)
            self.board.run_until(now())
        while self._packets:
            packet = self._packets.pop(0)
            self._allowance -= len(packet) - 1
            skip, self._skip = self._skip, False
            for copy in [] if skip else self.channel.mangle(packet[1:]):
                await self._peripheral.notify_subscriber(connection, self._characteristics[packet[0]], copy)

    def _bytes_per_s(self) -> float:
        since_s = now() - self.board.origin_s
        for limit, *when in reversed(self.board.faults.each("throughput")):
            if not when or 0 <= since_s - when[0] < (*when, float("inf"))[1]:
                return limit
        return _BYTES_PER_S

    async def _carry_out(self, name: str, *arguments: Any) -> None:
        if name == "services":
            self._register(*arguments)
        elif name == "value" and arguments[0] in self._characteristics:
            characteristic = self._characteristics[arguments[0]]
            characteristic.value = bytes.fromhex(arguments[1])
            if arguments[2]:
                await self._peripheral.notify_subscribers(characteristic)
        elif name == "advertise":
            self._advertisement, self.scan_response = map(bytes.fromhex, arguments)
        elif name in ("disconnect", "active"):
            await self._disconnect()
            if name == "active":
                self._advertisement = None

    def _register(self, services: list[Any], preferred_mtu: int) -> None:
        self._peripheral.gatt_server.max_mtu = preferred_mtu
        if self._characteristics:
            return  # the same table, after a reset
        for uuid, characteristics in services:
            for each, flags, handle in characteristics:
                writing = att.Attribute.WRITE_REQUIRES_ENCRYPTION if flags & _WRITE_ENCRYPTED else 0
                self._characteristics[handle] = made = gatt.Characteristic(
                    core.UUID.from_bytes(bytes.fromhex(each)),
                    gatt.Characteristic.Properties(flags & 0xFF),
                    att.Attribute.Permissions(att.Attribute.READABLE | att.Attribute.WRITEABLE | writing),
                    b"",
                )
                made.on("write", lambda _, value, handle=handle: self._on_write(handle, value))
            members = [self._characteristics[handle] for _, _, handle in characteristics]
            self._peripheral.add_service(gatt.Service(core.UUID.from_bytes(bytes.fromhex(uuid)), members))

    async def _advertise(self, advertisement: bytes | None) -> None:
        if advertisement and not self._peripheral.is_advertising:
            await self._peripheral.start_advertising(
                advertising_data=advertisement, advertising_interval_min=100, advertising_interval_max=100
            )
        elif not advertisement and self._peripheral.is_advertising:
            await self._peripheral.stop_advertising()

    async def _disconnect(self) -> None:
        if self._connection:
            await self._connection.disconnect()

    def _on_connection(self, connection: Connection) -> None:
        self._connection, self._advertisement = connection, None
        self.connections += 1
        self._skip = bool(self.board.faults.each("first-lost"))
        connection.on("disconnection", self._on_disconnection)
        connection.on("connection_att_mtu_update", lambda: self._tell("mtu", connection.att_mtu))
        connection.on(
            "pairing", lambda keys: self._tell("bond", bytes(connection.peer_address).hex(), keys.ltk.value.hex())
        )
        self._tell("connect")

    def _on_disconnection(self, _reason: int) -> None:
        self._connection = None
        self._uplink.clear()
        self._packets.clear()
        self._tell("disconnect")

    def _on_write(self, handle: int, value: bytes) -> None:
        self._uplink += [["write", handle, copy.hex()] for copy in self.channel.mangle(value)]

    def _tell(self, *event: Any) -> None:
        self.board.send(messages.BLE_EVENT, json.dumps(event).encode())
