"""Requests and frames over one link."""

import asyncio
import hmac
import json
import re
from collections.abc import Callable, Sequence
from typing import Any

from skna.core import SknaError, warn
from skna.live.link import Link, LinkLost
from skna.live.loop import cancel, now
from skna_coeffs import Profile
from skna_device.link import codec, gatt, protocol

Fields = dict[str, Any]

_RETRY_S = 1.0
_SLOWEST_S = 30
_TEXT = re.compile(rb"[\t\x20-\x7e]{4,}")


class Client:
    def __init__(self, link: Link) -> None:
        self.link = link
        self.hello: Fields = {}
        self.on_frame: Callable[[int, int, bytes], None] | None = None
        self._number = link.random.randrange(0x8000)  # so that the board takes no request for an earlier client's
        self.answer_s = 0.0  # how long the last request took
        self.received_bytes = 0
        self._heard_s = 0.0
        self._turn = asyncio.Lock()
        self._reply: asyncio.Future[bytes] | None = None
        self._reader: asyncio.Task[None] | None = None

    async def connect(self) -> None:
        """Open the link, and learn who is there. After the first time it must be the same board."""
        await self.link.open()
        self._reader = asyncio.create_task(self._read())
        if not self.link.wired:
            await self._unlock()
        hello = await self.request("hello", patience_s=6)  # it may be starting
        if hello.get("protocol") != protocol.VERSION:
            raise SknaError(
                f"The board speaks protocol {hello.get('protocol')}, and this release speaks {protocol.VERSION}. "
                "Run `skna flash`."
            )
        if self.hello and hello["id"] != self.hello["id"]:
            raise LinkLost(f"Another board is now at {self.link.name}. Put the first one back.")
        self.hello = hello

    def require_app_for(self, profile: Profile, sensors: Sequence[str] = ()) -> None:
        """Once connected. An older app would refuse the profile but not say what to do, and ignore the sensors."""
        if sensors and "sensors" not in self.hello:
            raise SknaError(f"The board's app is too old to record {' or '.join(sensors)}. Run `skna flash`.")
        if profile.format > self.hello.get("profile_format", 1):
            raise SknaError(
                f"The board's app is too old to record at {profile.rate_hz} Hz. Run `skna flash`, or record at 1000 "
                "or 500 Hz."
            )

    async def close(self) -> None:
        if self._reader:
            await cancel(self._reader)
        await self.link.close()

    async def send(self, kind: int, number: int, payload: bytes = b"") -> None:
        await self.link.write(codec.encode(kind, number, payload))

    async def request(self, op: str, patience_s: float = 4, **fields: Any) -> Fields:
        """Ask until the board answers. It carries a repeated request out only once."""
        payload = json.dumps({"op": op, **fields}, separators=(",", ":")).encode()
        assert self._reader, "connect first"
        async with self._turn:
            self._number = (self._number + 1) & 0xFFFF
            self._reply = reply = asyncio.get_running_loop().create_future()
            began_s, retry_s = now(), _RETRY_S
            # On a slow link the reply waits behind other frames, so only silence counts against the board.
            while now() < min(max(began_s, self._heard_s) + patience_s, began_s + _SLOWEST_S):
                if not self._reader.done():
                    await self.send(protocol.REQUEST, self._number, payload)
                await asyncio.wait([reply, self._reader], timeout=retry_s, return_when=asyncio.FIRST_COMPLETED)
                if reply.done():
                    self.answer_s = now() - began_s
                    return self._decode(reply.result())
                if self._reader.done():
                    self._reader.result()
                retry_s = min(retry_s + _RETRY_S / 2, patience_s)
        raise LinkLost(f"Nothing answers at {self.link.name}. Reset the board; if that fails, run `skna flash`.")

    async def rest(self, seconds: float) -> None:
        """Wait, but no longer than the link lasts."""
        assert self._reader, "connect first"
        await asyncio.wait([self._reader], timeout=seconds)
        if self._reader.done():
            self._reader.result()

    async def _unlock(self) -> None:
        asked = await self.request("challenge")
        key = self.link.key(asked.get("id", ""))
        if not key:
            raise SknaError(
                f"This user has no key for {self.link.name}. Plug the board in by USB, and run `skna flash` here."
            )
        try:
            answer = hmac.digest(key, gatt.ANSWER_PREFIX + bytes.fromhex(asked["challenge"]), "sha256")
        except (KeyError, TypeError, ValueError) as error:
            raise SknaError(f"The challenge from {self.link.name} is malformed. Run `skna flash`.") from error
        await self.request("unlock", answer=answer.hex())

    def _decode(self, payload: bytes) -> Fields:
        try:
            fields = json.loads(payload)
        except (ValueError, RecursionError):
            fields = None
        if not isinstance(fields, dict):
            raise SknaError(f"The reply from {self.link.name} is no JSON object. Run `skna flash`.")
        if "error" in fields:
            raise SknaError(str(fields["error"]))
        return fields

    async def _read(self) -> None:
        parser = codec.Parser(self._show_text)
        while True:
            data = await self.link.read()
            self.received_bytes += len(data)
            for kind, number, payload in parser.feed(data):
                self._heard_s = now()
                if kind != protocol.REPLY:
                    if self.on_frame:
                        self.on_frame(kind, number, payload)
                elif number == self._number and self._reply and not self._reply.done():
                    self._reply.set_result(payload)

    def _show_text(self, junk: bytes) -> None:
        """Printed lines, such as a traceback, end in CR LF. The remains of a damaged frame are not shown."""
        lines = [line.decode() for line in junk.split(b"\r\n")[:-1] if _TEXT.fullmatch(line)]
        if lines:
            warn("The board printed:\n" + "\n".join(lines))
