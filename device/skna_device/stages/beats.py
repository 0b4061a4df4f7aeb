"""The beats of one channel."""

import struct

from skna_device.compat import const
from skna_device.dsp.beats import NO_BEAT, Detector
from skna_device.link import protocol
from skna_device.link.backlog import SCRATCH
from skna_device.stages.base import Block, Stage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_coeffs import Profile
    from skna_device.dsp.kernels import Kernels
    from skna_device.link.backlog import Backlog
    from skna_device.settings import Settings

_LONGEST_MS = const(3000)
_BEAT_BYTES = const(5)


class Beats(Stage):
    def __init__(
        self, profile: "Profile", settings: "Settings", kernels: "Kernels", block: Block, backlog: "Backlog"
    ) -> None:
        (position,) = block.positions([settings.beats])
        self._detector = Detector(kernels, profile.rate_hz, settings.gains[settings.beats - 1], position, block.stride)
        self._backlog = backlog
        self._rate_hz = profile.rate_hz
        self._last = -1  # the newest beat; -1 if some may have been missed since

    def take(self, block: Block) -> None:
        if block.fresh:
            self._detector.restart()
            self._last = -1
        ago = self._detector.process(block.frames, block.at)
        block.beat = -1 if ago == NO_BEAT else max(block.first + block.size - ago, 0)
        if block.beat >= 0:
            self._send(block)

    def _send(self, block: Block) -> None:
        follows = self._last >= 0
        if follows and block.beat - self._last < _LONGEST_MS * self._rate_hz // 1000:
            block.interval_ms = (block.beat - self._last) * 1000 // self._rate_hz
        struct.pack_into(protocol.BEAT_FORMAT, SCRATCH, 0, block.beat, follows)
        self._last = block.beat if self._backlog.push(protocol.BEAT, SCRATCH, _BEAT_BYTES) else -1
