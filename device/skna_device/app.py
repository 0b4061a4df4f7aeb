"""The main loop: frames in, blocks through the chain, frames out."""

import json
import struct

from skna_coeffs import ProfileError
from skna_device import protocol
from skna_device.commands import Commands
from skna_device.compat import time
from skna_device.link import Link
from skna_device.settings import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.boards.base import Board


class App:
    def __init__(self, board: "Board") -> None:
        self._link = Link(board.port)
        self._commands = Commands(board)
        self._last_request = (-1, b"")
        self._last_reply = b""

    def run(self) -> None:
        """Never returns. However it ends, the interrupts and the watchdog are off, so the REPL is usable."""
        commands = self._commands
        try:
            while True:
                began_us = time.ticks_us()
                for kind, number, payload in self._link.receive():
                    self._handle(kind, number, payload)
                busy = commands.run.poll() if commands.run else False
                busy = self._link.send(commands.run.stream.backlog if commands.run else None) or busy
                if commands.run:
                    commands.run.count_busy(time.ticks_diff(time.ticks_us(), began_us))
                if not busy:
                    time.sleep_ms(1)
        finally:
            commands.stop({})

    def _handle(self, kind: int, number: int, payload: bytes) -> None:
        run = self._commands.run
        if kind == protocol.REQUEST:
            # A request that is sent again gets the same reply, and is not carried out twice.
            if (number, payload) != self._last_request:
                self._last_reply = self._answer(payload)
                self._last_request = number, payload
            self._link.reply(protocol.REPLY, number, self._last_reply)
        elif kind == protocol.PING and run:
            pong = run.pong()
            if pong:
                self._link.reply(protocol.PONG, number, pong)
        elif kind == protocol.ACK and run and len(payload) >= struct.calcsize(protocol.ACK_FORMAT):
            fields = struct.unpack_from(protocol.ACK_FORMAT, payload)
            if fields[0] == run.id:
                run.stream.backlog.acknowledge(fields[1:4], fields[4], fields[5])

    def _answer(self, payload: bytes) -> bytes:
        try:
            request = json.loads(payload)
            if not isinstance(request, dict):
                raise Refusal("A request is a JSON object with an 'op'.")
            reply = self._commands.carry_out(request)
        except MemoryError:
            reply = {"error": "The board has too little memory for that. Ask for fewer channels."}
        except (ValueError, TypeError, KeyError, RuntimeError) as error:  # the last is JSON nested too deeply
            known = isinstance(error, (Refusal, ProfileError))
            reply = {"error": str(error) if known else "The request is malformed: %r." % error}
        encoded = json.dumps(reply).encode()
        return encoded if len(encoded) <= protocol.MAX_DATA else b'{"error": "The request is malformed."}'
