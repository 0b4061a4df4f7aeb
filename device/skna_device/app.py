"""The main loop: frames in, blocks through the chain, frames out."""

import json
import struct

from skna_coeffs import ProfileError
from skna_device.commands import Commands
from skna_device.compat import time
from skna_device.link import protocol
from skna_device.link.endpoint import Link
from skna_device.settings import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from skna_device.boards.base import Board


class App:
    def __init__(self, board: "Board") -> None:
        self._commands = Commands(board)
        self._links = [Link(board.port)]
        self._radio = None
        self._ble_fault = board.radio_fault() if board.key else "The board has no key. Run `skna flash`."
        if board.key and not self._ble_fault:
            from skna_device.link.radio import Radio

            try:
                self._radio = Radio(board, board.key)
                self._links.append(self._radio)
            except (ImportError, OSError) as error:  # USB works all the same
                self._ble_fault = "The radio did not start (%s). Install the board's stock MicroPython." % error

    def run(self) -> None:
        """Never returns. However it ends, the interrupts and the watchdog are off, so the REPL is usable."""
        try:
            self._commands.start_card()
            while True:
                if not self._turn():
                    time.sleep_ms(1)
        finally:
            self._commands.stop({})
            if self._radio:
                self._radio.close()

    def _turn(self) -> bool:
        began_us, commands = time.ticks_us(), self._commands
        for link in self._links:
            for kind, number, payload in link.receive():
                self._handle(link, kind, number, payload)
        run, card = commands.run, commands.card
        busy = run is not None and (run.poll() or (card is not None and card.poll()))
        for link in self._links:
            busy = link.send(run.stream.backlog if run and link.collecting else None) or busy
        if self._radio:
            self._radio.tend(run.stream if run and run.active else None)
        if run:
            run.count_busy(time.ticks_diff(time.ticks_us(), began_us))
        return busy

    def _handle(self, link: Link, kind: int, number: int, payload: bytes) -> None:
        if kind == protocol.REQUEST:  # with no local that would keep the last run in memory beside the next
            link.serve(number, payload, self._carry_out)
            return
        run, card = self._commands.run, self._commands.card
        if not run or not link.trusted():
            return
        if kind == protocol.PING:
            pong = run.pong()
            if pong:
                link.reply(protocol.PONG, number, pong)
        elif kind == protocol.ACK and len(payload) >= struct.calcsize(protocol.ACK_FORMAT):
            fields = struct.unpack_from(protocol.ACK_FORMAT, payload)
            if fields[0] == run.id and (not card or card.fault):
                for each in self._links:
                    each.collecting = each is link
                link.prepare()
                run.stream.backlog.acknowledge(fields[1:4], fields[4], fields[5])

    def _carry_out(self, payload: bytes) -> "dict[str, Any]":
        try:
            request = json.loads(payload)
            if not isinstance(request, dict):
                raise Refusal("A request is a JSON object with an 'op'.")
            if request.get("op") == "configure":
                for link in self._links:
                    link.collecting = False
            reply = self._commands.carry_out(request)
            if request["op"] == "hello":
                reply.update(ble=self._radio is not None, ble_fault=self._ble_fault)
            return reply
        except MemoryError:
            return {"error": "The board has too little memory for that. Ask for fewer channels."}
        except (ValueError, TypeError, KeyError, RuntimeError) as error:  # the last is JSON nested too deeply
            known = isinstance(error, (Refusal, ProfileError))
            return {"error": str(error) if known else "The request is malformed: %r." % error}
