"""Collect the numbered frames of one run, each once and in order, and time its clock."""

import asyncio
import contextlib
import struct
from collections.abc import Callable

from skna.live.client import Client
from skna.live.clocks import HostFit
from skna.live.loop import now
from skna_device.link import protocol

# With a frame more, it fits the smallest buffer of a serial port, so the board never waits for an idle reader.
_MOST_WINDOW = 2048
_LEAST_WINDOW = 128
_ACKS_PER_WINDOW = 3  # beside one for each pong; each wakes the board
# The window shrinks on a slow link, or replies would wait for seconds behind the data.
_SLOW_PONG_S = 0.8
# Means. Each pause is random, so that pings meet every phase of the link's own rhythm.
_EARLY_PING_S = 0.02
_PING_S = 0.25
_MOST_UNANSWERED = 6  # of the early ones
_WARM_PONGS = 48
_SLOW_WARM_PONGS, _SLOW_WARM_S = 8, 2.0


class Feed:
    def __init__(self, client: Client, deliver: Callable[[int, bytes], None]) -> None:
        self.run_id = client.link.random.randrange(1, 1 << 32)
        self.fit = HostFit(client.link.latency_s)
        self.heard_s = now()  # when a frame was last accepted
        self._client = client
        self._deliver = deliver
        self._wanted = [0] * protocol.LANES
        self._pings: dict[int, float] = {}
        self._ping_count = 0
        self._answered = 0  # the newest ping that was
        self._since_s = now()
        self._pongs = 0
        self._warm_s = _SLOW_WARM_S  # after which fewer pongs must do
        self._window = _MOST_WINDOW
        self._unacknowledged = 0  # bytes
        self._resend = False
        self._resent_s = -1.0
        self._wake = asyncio.Event()

    @property
    def warm(self) -> bool:
        """Whether the clock has been timed since the link came up. No data is asked for before."""
        return self._pongs >= (_WARM_PONGS if now() < self._since_s + self._warm_s else _SLOW_WARM_PONGS)

    def warm_within(self, seconds: float) -> None:
        """For a board that cannot hold its frames for longer."""
        self._warm_s = min(seconds, _SLOW_WARM_S)

    async def tend(self) -> None:
        """Ping and acknowledge, for as long as this connection lasts."""
        self._pongs = 0
        self._pings.clear()
        self._answered, self._since_s = self._ping_count, now()
        self._client.on_frame = self._on_frame
        try:
            while True:
                number = self._ping_count = (self._ping_count + 1) & 0xFF
                self._pings[number] = now()
                await self._client.send(protocol.PING, number)
                early = self._hurried()
                due_s = now() + (_EARLY_PING_S if early else _PING_S) * self._client.link.random.uniform(0.5, 1.5)
                while await self._woken_before(due_s):
                    await self._acknowledge()
                    if not early and self._hurried():
                        early, due_s = True, now() + 1.5 * _EARLY_PING_S * self._client.link.random.random()
        finally:
            self._client.on_frame = None

    def _hurried(self) -> bool:
        return not self.warm and (self._ping_count - self._answered) & 0xFF < _MOST_UNANSWERED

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
            self._unacknowledged = 0
            fields = struct.pack(protocol.ACK_FORMAT, self.run_id, *self._wanted, self._window, resend)
            await self._client.send(protocol.ACK, 0, fields)

    def _on_frame(self, kind: int, number: int, payload: bytes) -> None:
        lane = protocol.lane_of(kind)
        if kind == protocol.PONG and number in self._pings and len(payload) >= struct.calcsize(protocol.PONG_FORMAT):
            run_id, board_us, *next_numbers = struct.unpack_from(protocol.PONG_FORMAT, payload)
            if run_id == self.run_id:
                sent_s = self._pings.pop(number)
                self.fit.add(board_us / 1e6, sent_s)
                self._pongs += 1
                self._answered = number
                wanted_window = self._window * 7 // 8 if now() - sent_s > _SLOW_PONG_S else self._window + 64
                self._window = min(max(wanted_window, _LEAST_WINDOW), _MOST_WINDOW)
                # All that the board sent before this answer has come by now, or never will.
                ahead = [(sent - wanted) & 0xFFFF for sent, wanted in zip(next_numbers, self._wanted, strict=True)]
                self._resend |= sent_s > self._resent_s and any(0 < count < 0x8000 for count in ahead)
                self._wake.set()
        elif lane >= 0 and number == self._wanted[lane] and self._pongs:  # only a pong tells whose run it is
            self._wanted[lane] = (number + 1) & 0xFFFF
            self.heard_s = now()
            self._deliver(kind, payload)
            self._unacknowledged += len(payload)
            if self._unacknowledged >= self._window // _ACKS_PER_WINDOW:
                self._wake.set()
