"""Requests and frames over one link."""

import asyncio
import json
import re
import secrets
from collections.abc import Callable
from typing import Any

from skna._errors import SknaError, warn
from skna._live.link import Link, LinkLost
from skna._live.loop import cancel
from skna_device import protocol

Fields = dict[str, Any]

_RETRY_S = 1.0
_TEXT = re.compile(rb"[\t\x20-\x7e]{4,}")


class Client:
    def __init__(self, link: Link) -> None:
        self.link = link
        self.hello: Fields = {}
        self.on_frame: Callable[[int, int, bytes], None] | None = None
        self._number = secrets.randbelow(0x8000)  # so that the board takes no request for an earlier client's
        self._turn = asyncio.Lock()
        self._reply: asyncio.Future[bytes] | None = None
        self._reader: asyncio.Task[None] | None = None

    async def connect(self) -> None:
        """Open the link, and learn who is there. After the first time it must be the same board."""
        await self.link.open()
        self._reader = asyncio.create_task(self._read())
        hello = await self.request("hello", patience_s=6)  # it may be starting
        if hello.get("protocol") != protocol.VERSION:
            raise SknaError(
                f"The board speaks protocol {hello.get('protocol')}, and this release speaks {protocol.VERSION}. "
                "Run `skna flash`."
            )
        if self.hello and hello["id"] != self.hello["id"]:
            raise LinkLost(f"Another board is now at {self.link.name}. Put the first one back.")
        self.hello = hello

    async def close(self) -> None:
        if self._reader:
            await cancel(self._reader)
        await self.link.close()

    async def send(self, kind: int, number: int, payload: bytes = b"") -> None:
        await self.link.write(protocol.encode(kind, number, payload))

    async def request(self, op: str, patience_s: float = 4, **fields: Any) -> Fields:
        """Ask until the board answers. It carries a repeated request out only once."""
        payload = json.dumps({"op": op, **fields}, separators=(",", ":")).encode()
        assert self._reader, "connect first"
        async with self._turn:
            self._number = (self._number + 1) & 0xFFFF
            self._reply = reply = asyncio.get_running_loop().create_future()
            retry_s = _RETRY_S * (1 + len(payload) / 500)
            for _ in range(max(round(patience_s / _RETRY_S), 1)):
                if not self._reader.done():
                    await self.send(protocol.REQUEST, self._number, payload)
                await asyncio.wait([reply, self._reader], timeout=retry_s, return_when=asyncio.FIRST_COMPLETED)
                if reply.done():
                    return self._decode(reply.result())
                if self._reader.done():
                    self._reader.result()
        raise LinkLost(f"Nothing answers at {self.link.name}. Reset the board; if that fails, run `skna flash`.")

    async def rest(self, seconds: float) -> None:
        """Wait, but no longer than the link lasts."""
        assert self._reader, "connect first"
        await asyncio.wait([self._reader], timeout=seconds)
        if self._reader.done():
            self._reader.result()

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
        parser = protocol.Parser(self._show_text)
        while True:
            for kind, number, payload in parser.feed(await self.link.read()):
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
