"""A chest strap's beats, through the standard Heart Rate service."""

import asyncio
import math
import struct
from typing import TYPE_CHECKING, Any

import numpy as np

from skna.core import warn
from skna.live.link import LinkLost
from skna.live.loop import now
from skna.live.sink import Sink
from skna.live.streams import strap_stream

if TYPE_CHECKING:
    from skna.live.ble_link import BleLink

_WIDE_RATE, _CONTACT, _HAS_CONTACT, _HAS_ENERGY, _HAS_INTERVALS = 1, 2, 4, 8, 16
_ADRIFT_S = 2  # a strap reports about once a second
_RETRY_S = 2


def intervals_ms(measurement: bytes) -> list[float]:
    """Oldest first. None count while the strap says that it is off the skin."""
    flags = measurement[0] if measurement else 0
    if not flags & _HAS_INTERVALS or flags & (_HAS_CONTACT | _CONTACT) == _HAS_CONTACT:
        return []
    rest = measurement[2 + (flags & _WIDE_RATE) + 2 * bool(flags & _HAS_ENERGY) :]
    return [steps / 1.024 for (steps,) in struct.iter_unpack("<H", rest[: len(rest) & ~1]) if steps]


class Strap:
    """The service has no clock. Intervals are exact, but their place in time is known only to about a second."""

    def __init__(self, link: "BleLink") -> None:
        self.link = link

    @classmethod
    def named(cls, name: str, **backends: Any) -> "Strap":
        from skna.live.ble_link import StrapLink

        return cls(StrapLink(name, **backends))

    async def run(self, sink: Sink) -> None:
        """With the link open, until it is cancelled."""
        stream, added, last_s, empty = strap_stream(self.link.name), False, -math.inf, 0
        while True:
            try:
                rr_ms = np.array(intervals_ms(await self.link.read()))
            except LinkLost:
                warn("The chest strap has disconnected. Trying again.")
                await self._reopen()
                last_s = -math.inf
                continue
            empty = 0 if rr_ms.size else empty + 1
            if empty == 10:
                warn("The chest strap gives no RR intervals. Wet its electrodes, or use a model that sends them.")
            if not rr_ms.size or not sink.begun or now() > sink.end_s:
                continue
            if not added:
                sink.add(stream)
                added = True
            times_s = last_s + rr_ms.cumsum() / 1000
            if abs(times_s[-1] - now()) > _ADRIFT_S:  # beats are missing: start afresh, after a NaN
                times_s = now() + (rr_ms.cumsum() - rr_ms.sum()) / 1000
                rr_ms[0] = math.nan
            if times_s[0] > last_s:
                sink.push(stream, times_s, rr_ms[:, None])
                last_s = times_s[-1]

    async def _reopen(self) -> None:
        while True:
            await self.link.close()
            try:
                return await self.link.open()
            except LinkLost:
                await asyncio.sleep(_RETRY_S)
