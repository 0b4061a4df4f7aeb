"""What the host can ask of the board. `docs/protocol.md` lists each request and its reply."""

import gc
import os

import skna_coeffs
from skna_device import VERSION
from skna_device.compat import borrow, const, time
from skna_device.drivers.ads1299 import Ads1299
from skna_device.link import protocol
from skna_device.run import Run
from skna_device.settings import Refusal, Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from skna_device.boards.base import Board
    from skna_device.dsp.chain import Chain
    from skna_device.link.card import CardLog

    Fields = dict[str, Any]

_OPERATIONS = ("hello", "status", "configure", "start", "stop", "marker", "selftest", "benchmark", "process")
_CHAIN_BUDGET_US = const(55_000)  # of each 100 ms; the interrupt and the link need the rest


class Commands:
    def __init__(self, board: "Board") -> None:
        self.run: Run | None = None
        self.card: CardLog | None = None
        self._card_fault: str | None = None
        self._board = board
        self._boot = int.from_bytes(os.urandom(4), "little") or 1
        self._kernels_ok = borrow("selftest").passes(board.kernels)
        self._converters = Ads1299(board)
        borrow("capture.trial").choose_source(board, self._converters)
        self._probe: Chain | None = None
        self._free_heap = 0

    def carry_out(self, request: "Fields") -> "Fields":
        operation = request.get("op")
        if operation not in _OPERATIONS:
            raise Refusal("This board does not know that request. Update it with `skna flash`.")
        return getattr(self, operation)(request)

    def start_card(self) -> None:
        """Record to the card from power-up, if skna.json asks for that."""
        request = self._board.card
        if request:
            from skna_device.link import card

            try:
                self._board.check_card()
                self.configure(request)
                assert self.run
                self.card = card.CardLog(request, self.hello(request), _profile(request), self.run, self._board.kernels)
                self.run.start(self._boot)
            except (Refusal, skna_coeffs.ProfileError) as error:
                self._card_fault = str(error)

    def hello(self, _request: "Fields") -> "Fields":
        self._measure_heap()
        return dict(self._board.describe(), protocol=protocol.VERSION, version=VERSION, boot=self._boot)

    def status(self, _request: "Fields | None") -> "Fields":
        """While it streams, the free heap is that at the last `hello` or `configure`: measuring it takes long."""
        if self.run is None or not self.run.active:
            self._measure_heap()
        status: Fields = {"run": 0, "streaming": False, "fault": None} if self.run is None else self.run.status()
        status["boot"] = self._boot
        status["free_heap"] = self._free_heap
        status["battery_mv"] = self._board.battery_mv()
        if self._board.card:
            status["card_log"] = self.card.path if self.card else None
            status["card_fault"] = self.card.fault if self.card else self._card_fault
        return status

    def configure(self, request: "Fields") -> "Fields":
        settings = Settings(request)
        try:
            profile = _profile(request)  # first, so that a bad one does not end the last run
        except MemoryError:
            profile = None
        self.stop(request)
        self.run = self._probe = None
        gc.collect()
        profile = profile or _profile(request)
        if self._board.config_fault:
            raise Refusal(self._board.config_fault)
        if not self._kernels_ok:
            raise Refusal(
                "The kernels gave a wrong answer in their self-test, so the board will not stream. "
                "Install a released MicroPython, and run `skna flash` again."
            )
        most = self.benchmark(request)["max_channels"]
        if len(settings.features) > most:
            raise Refusal("This board can compute features for %d channels at this rate. Ask for fewer." % most)
        borrow("capture.trial").require_source(self._board, self._converters)
        borrow("drivers.registers").configure(self._converters, profile.rate_hz, settings)
        gc.collect()
        self.run = Run(self._board, self._converters, profile, settings)
        self._measure_heap()
        reply = {key: getattr(profile, key) for key in ("rate_hz", "step_pv", "delay_samples", "hash")}
        reply.update(features=settings.features, raw=settings.raw, gains=settings.gains, boot=self._boot)
        return reply

    def start(self, request: "Fields") -> "Fields":
        run_id = request["run"]
        if type(run_id) is not int or not 0 < run_id < 1 << 32:
            raise Refusal("A run needs a number from 1 to 2^32 - 1.")
        if not self.run or self.run.id not in (0, run_id):
            raise Refusal("Each run needs a 'configure' before its 'start'.")
        if not self.run.id:
            self.run.start(run_id)
        return {}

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

    def selftest(self, _request: "Fields") -> "Fields":
        self._need_idle()
        self.stop({})
        self.run = None  # the reset below undoes its configuration
        self._kernels_ok = borrow("selftest").passes(self._board.kernels)
        found = borrow("diagnostics").examine(self._board, self._converters)
        return dict(found, kernels_ok=self._kernels_ok)

    def benchmark(self, request: "Fields") -> "Fields":
        self._need_idle()
        block_us = borrow("selftest").block_us(self._board.kernels, _profile(request))
        return {"block_us": block_us, "max_channels": min(_CHAIN_BUDGET_US // max(block_us, 1), 16)}

    def process(self, request: "Fields") -> "Fields":
        self._need_idle()
        diagnostics = borrow("diagnostics")
        if "profile" in request or not self._probe:
            self._probe = diagnostics.new_probe(_profile(request), self._board.kernels, request.get("gain", 24))
        return diagnostics.process(self._probe, request["codes"])

    def _measure_heap(self) -> None:
        gc.collect()  # so that the figure means something; capture runs on
        self._free_heap = gc.mem_free()

    def _need_idle(self) -> None:
        if self.run and self.run.active:
            raise Refusal("The board is streaming. Stop it first.")


def _profile(request: "Fields") -> skna_coeffs.Profile:
    """One on the board, by rate or name; or the contents of a profile file."""
    source = request.get("profile", 1000)
    if isinstance(source, dict):
        profile = skna_coeffs.Profile("from the host", source)
        profile.check()
        return profile
    if type(source) is not int and source not in skna_coeffs.names():
        raise Refusal("The board has no such profile. It has: %s." % ", ".join(skna_coeffs.names()))
    return skna_coeffs.load(source)
