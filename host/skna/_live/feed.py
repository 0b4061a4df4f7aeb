"""Collect the numbered frames of one run, each once and in order, and time its clock."""

import asyncio
import contextlib
import secrets
import struct
from collections.abc import Callable

from skna._live.client import Client
from skna._live.clocks import HostFit
from skna._live.loop import now
from skna_device import protocol

# With a frame more, it fits the smallest buffer of a serial port, so the board never waits for an idle reader.
WINDOW_BYTES = 2048
# Odd periods, so that pings meet every phase of the link's own rhythm.
_EARLY_PING_S = 0.0473
_PING_S = 0.2333
_WARM_PONGS = 12


class Feed:
    def __init__(self, client: Client, deliver: Callable[[int, bytes], None]) -> None:
        self.run_id = 1 + secrets.randbelow(0xFFFFFFFF)
        self.fit = HostFit(now(), client.link.latency_s)
        self.heard_s = now()  # when a frame was last accepted
        self._client = client
        self._deliver = deliver
        self._wanted = [0] * protocol.LANES
        self._pings: dict[int, float] = {}
        self._ping_count = 0
        self._pongs = 0
        self._resend = False
        self._resent_s = -1.0
        self._wake = asyncio.Event()

    @property
    def warm(self) -> bool:
        """Whether the clock has been timed since the link came up. No data is asked for before."""
        return self._pongs >= _WARM_PONGS

    async def tend(self) -> None:
        """Ping and acknowledge, for as long as this connection lasts."""
        self._pongs = 0
        self._pings.clear()
        self._client.on_frame = self._on_frame
        try:
            while True:
                number = self._ping_count = (self._ping_count + 1) & 0xFF
                self._pings[number] = now()
                await self._client.send(protocol.PING, number)
                due_s = now() + (_PING_S if self.warm else _EARLY_PING_S)
                while await self._woken_before(due_s):
                    await self._acknowledge()
        finally:
            self._client.on_frame = None

    async def _woken_before(self, due_s: float) -> bool:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(due_s - now()):
                await self._wake.wait()
        if not self._wake.is_set() or now() >= due_s:
            return False
        self._wake.clear()
        return True

    async def _acknowledge(self) -> None:
        if self.warm:
            resend, self._resend = self._resend, False
            if resend:
                self._resent_s = now()
            fields = struct.pack(protocol.ACK_FORMAT, self.run_id, *self._wanted, WINDOW_BYTES, resend)
            await self._client.send(protocol.ACK, 0, fields)

    def _on_frame(self, kind: int, number: int, payload: bytes) -> None:
        lane = protocol.lane_of(kind)
        if kind == protocol.PONG and number in self._pings and len(payload) >= struct.calcsize(protocol.PONG_FORMAT):
            run_id, board_us, *next_numbers = struct.unpack_from(protocol.PONG_FORMAT, payload)
            if run_id == self.run_id:
                sent_s = self._pings.pop(number)
                self.fit.add(board_us / 1e6, sent_s)
                self._pongs += 1
                # All that the board sent before this answer has come by now, or never will.
                ahead = [(sent - wanted) & 0xFFFF for sent, wanted in zip(next_numbers, self._wanted, strict=True)]
                self._resend |= sent_s > self._resent_s and any(0 < count < 0x8000 for count in ahead)
                self._wake.set()
        elif lane >= 0 and number == self._wanted[lane]:
            self._wanted[lane] = (number + 1) & 0xFFFF
            self.heard_s = now()
            self._deliver(kind, payload)
            self._wake.set()
