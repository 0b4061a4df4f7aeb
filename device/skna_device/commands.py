"""What the host can ask of the board. `docs/protocol.md` lists each request and its reply."""

import gc
import os

from skna_device import VERSION
from skna_device.compat import Borrowed, borrow, const, time
from skna_device.drivers.ads1299 import Ads1299
from skna_device.link import protocol
from skna_device.refusal import Refusal
from skna_device.run import Run

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from skna_device.boards.base import Board
    from skna_device.dsp.chain import Chain
    from skna_device.link.card import CardLog

    Fields = dict[str, Any]

_SETUP = "setup.requests"
_COLLECTIONS_PER_HEAP = const(64)


class Commands:
    def __init__(self, board: "Board") -> None:
        self.board = board
        self.converters = Ads1299(board)
        self.boot = int.from_bytes(os.urandom(4), "little") or 1
        self.run: Run | None = None
        self.card: CardLog | None = None
        self.probe: Chain | None = None
        self.kernels_ok = False
        self._card_fault: str | None = None
        self._free_heap = 0
        borrow(_SETUP, "power_up", self)

    def carry_out(self, request: "Fields") -> "Fields":
        operation = request.get("op")
        if operation in ("hello", "status", "configure", "start", "stop", "marker"):
            return getattr(self, operation)(request)
        if operation in ("selftest", "benchmark", "process", "gps", "clock"):
            return self._set_up(operation, request)
        raise Refusal("This board does not know that request. Update it with `skna flash`.")

    def configure(self, request: "Fields") -> "Fields":
        """The run is made once the borrowed code is gone, and packed tight: the backlog cannot use gaps."""
        profile, settings, reply = self._set_up("prepare", request)
        gc.collect()
        gc.threshold(gc.mem_free() // _COLLECTIONS_PER_HEAP)
        with Borrowed():
            self.run = Run(self.board, self.converters, profile, settings)
        return reply

    def _set_up(self, operation: str, request: "Fields") -> "Any":
        """The last run may leave no room even to load that code."""
        try:
            return borrow(_SETUP, operation, self, request)
        except MemoryError:
            if self.run is None or (self.run.active and operation != "prepare"):
                raise
        self.drop_run()
        return borrow(_SETUP, operation, self, request)

    def start_card(self) -> None:
        """Record to the card from power-up, if skna.json asks for that."""
        if self.board.card:
            try:
                borrow(_SETUP, "find_card", self, self.board.card)
                self.configure(self.board.card)
                borrow(_SETUP, "open_card", self, self.board.card)
                self.start({"run": self.boot})
            except Refusal as error:
                self._card_fault = str(error)
            except MemoryError:
                self.drop_run()
                self._card_fault = "The board has too little memory for that. Ask for fewer channels in skna.json."

    def hello(self, _request: "Fields") -> "Fields":
        self._measure_heap()
        versions = {"protocol": protocol.VERSION, "profile_format": protocol.PROFILE_FORMAT, "version": VERSION}
        return dict(self.board.describe(), boot=self.boot, **versions)

    def status(self, _request: "Fields | None") -> "Fields":
        """While it streams, the free heap is that at the last `hello` or `start`: measuring it takes long."""
        status: Fields = {"run": 0, "streaming": False, "fault": None} if self.run is None else self.run.status()
        if not status["streaming"]:
            self._measure_heap()
        status["boot"] = self.boot
        status["free_heap"] = self._free_heap
        status["battery_mv"] = self.board.battery_mv()
        if self.board.card:
            status["card_log"] = self.card.path if self.card else None
            status["card_fault"] = self.card.fault if self.card else self._card_fault
        return status

    def start(self, request: "Fields") -> "Fields":
        run_id = request["run"]
        if type(run_id) is not int or not 0 < run_id < 1 << 32:
            raise Refusal("A run needs a number from 1 to 2^32 - 1.")
        if not self.run or self.run.id not in (0, run_id):
            raise Refusal("Each run needs a 'configure' before its 'start'.")
        if not self.run.id:
            self.run.start(run_id)
            self._measure_heap()
        return {"backlog_bytes": self.run.stream.backlog.size()}

    def stop(self, _request: "Fields") -> "Fields":
        if self.run:
            self.run.stop()
            if self.card:
                self.card.close()
                self._card_fault, self.card = self.card.fault, None
        return {}

    def marker(self, request: "Fields") -> "Fields":
        text = request["text"]
        if not isinstance(text, str) or len(text.encode()) > protocol.MAX_MARKER_BYTES:
            raise Refusal("A marker is text of at most %d bytes." % protocol.MAX_MARKER_BYTES)
        if not (self.run and self.run.active):
            raise Refusal("A marker needs a run. Start one first.")
        if not self.run.stream.mark(time.ticks_us(), protocol.FROM_HOST, text.encode()):
            raise Refusal("The backlog is full. Acknowledge its frames first.")
        return {}

    def drop_run(self) -> None:
        self.stop({})
        if self.run:
            self.run.stream.backlog.release()  # a stale pointer on the stack may keep the run itself
        self.run = self.probe = None

    def _measure_heap(self) -> None:
        gc.collect()  # so that the figure means something; capture runs on
        self._free_heap = gc.mem_free()
