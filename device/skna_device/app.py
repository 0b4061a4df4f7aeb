"""The main loop: it sleeps until a block is due or the host sends something. While streaming it allocates nothing.

Here and in all that runs for each block, objects are compared with None and `min` is avoided. On MicroPython the truth
of an object, or a call of `min`, takes as long as a dozen plain steps.
"""

import gc
import json
import select

from skna_device.commands import Commands
from skna_device.compat import GARBAGE_BYTES, time
from skna_device.link import protocol
from skna_device.link.backlog import SCRATCH
from skna_device.link.endpoint import STATUS, Link
from skna_device.link.framing import IDLE_MS
from skna_device.refusal import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from skna_device.boards.base import Board


class App:
    def __init__(self, board: "Board") -> None:
        self._commands = Commands(board)
        self._usb = self._asker = Link(board.port, board.kernels)
        self._links = [self._usb]
        self._radio = None
        self._ble_fault = board.radio_fault() if board.key else "The board has no key. Run `skna flash`."
        if board.key and not self._ble_fault:
            from skna_device.link.radio import Radio

            try:
                self._radio = Radio(board, board.key)
                self._links.append(self._radio)
            except (ImportError, OSError) as error:  # USB works all the same
                self._ble_fault = "The radio did not start (%s). Install the board's stock MicroPython." % error
        self._arrivals = select.poll()
        for link in self._links:
            self._arrivals.register(link.port.source, select.POLLIN)
        self._due_ms = time.ticks_ms()  # of the next `_tend`
        self._busy_us = 0  # since the last
        # Binding a method allocates.
        self._on_frame = self._handle
        self._on_request = self._answer

    def run(self) -> None:
        """Never returns. However it ends, the interrupts and the watchdog are off, so the REPL is usable."""
        try:
            self._commands.start_card()
            gc.threshold(-1)
            idle_ms = 0
            while True:
                idle_ms = self._turn(self._arrivals.ipoll(idle_ms))
        finally:
            self._commands.stop({})
            if self._radio:
                self._radio.close()

    def _turn(self, arrivals: "Iterable[tuple[Any, ...]]") -> int:
        """Return for how many ms there is nothing more to do."""
        began_us = time.ticks_us()
        self._receive(arrivals)
        if time.ticks_diff(time.ticks_ms(), self._due_ms) >= 0:
            self._tend()
        idle_ms = self._send()
        self._busy_us += time.ticks_diff(time.ticks_us(), began_us)
        return idle_ms

    def _receive(self, arrivals: "Iterable[tuple[Any, ...]]") -> None:
        for arrival in arrivals:
            link = self._usb if arrival[0] is self._usb.port.source else self._links[-1]
            link.receive(self._on_frame)

    def _tend(self) -> None:
        """All that goes by the clock: a block if one is finished, or else the card; and the radio."""
        run, card = self._commands.run, self._commands.card
        idle_ms = IDLE_MS
        if run is not None:
            had_block = run.poll()
            run.count_busy(self._busy_us)
            idle_ms = run.idle_ms(had_block)
            if card is not None and idle_ms:
                idle_ms = 0 if card.poll() else run.idle_ms(True)  # it may have taken long
        self._busy_us = 0
        self._due_ms = time.ticks_add(time.ticks_ms(), idle_ms)
        if self._radio is not None:
            self._radio.tend(run.stream.block if run is not None and run.active else None)

    def _send(self) -> int:
        backlog = None if self._commands.run is None else self._commands.run.stream.backlog
        again_ms = self._usb.send(backlog)
        if self._radio is not None and self._radio.gate is not None:
            radio_ms = self._radio.send(backlog)
            again_ms = radio_ms if radio_ms < again_ms else again_ms
        due_ms = time.ticks_diff(self._due_ms, time.ticks_ms())
        return 0 if due_ms < 0 else due_ms if due_ms < again_ms else again_ms

    def _handle(self, link: Link, frame: bytearray, size: int) -> None:
        if frame[0] == protocol.REQUEST:  # with no local that would keep the last run in memory beside the next
            self._asker = link
            link.serve(frame, size, self._on_request)
            return
        run = self._commands.run
        if run is None or not link.trusted():
            return
        if frame[0] == protocol.PING and run.write_pong(SCRATCH):
            link.reply(protocol.PONG, frame, protocol.PONG_BYTES)
        elif frame[0] == protocol.ACK and size >= protocol.ACK_BYTES:
            card = self._commands.card
            if (run.personal and not link.private) or (card is not None and not card.fault):
                return
            if run.take_ack(frame) and not link.collecting and link.prepare():
                self._collect_by(link)

    def _collect_by(self, collector: "Link | None") -> None:
        for link in self._links:
            link.collecting = link is collector

    def _answer(self, payload: bytes) -> "dict[str, Any]":
        if payload is STATUS:
            return self._commands.status(None)
        self._due_ms = time.ticks_ms()  # it may start a run, or stop one
        return self._carry_out(payload)

    def _carry_out(self, payload: bytes) -> "dict[str, Any]":
        gc.threshold(GARBAGE_BYTES)
        try:
            request = json.loads(payload)
            if not isinstance(request, dict):
                raise Refusal("A request is a JSON object with an 'op'.")
            if request.get("op") == "configure":
                self._collect_by(None)
                request["private"] = self._asker.private
            reply = self._commands.carry_out(request)
            if request["op"] == "hello":
                reply.update(ble=self._radio is not None, ble_fault=self._ble_fault)
            return reply
        except MemoryError:
            return {"error": "The board has too little memory for that. Ask for fewer channels, or a lower rate."}
        except (ValueError, TypeError, KeyError, RuntimeError) as error:  # the last is JSON nested too deeply
            return {"error": str(error) if isinstance(error, Refusal) else "The request is malformed: %r." % error}
        finally:
            gc.threshold(-1)
