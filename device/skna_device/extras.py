"""A stream with beats, gated summaries or EEG. Only a run that asks for one of them loads this."""

import struct

from skna_device.compat import const
from skna_device.link import protocol
from skna_device.link.backlog import SCRATCH
from skna_device.link.packing import pack_codes
from skna_device.stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_coeffs import Profile
    from skna_device.boards.base import Board
    from skna_device.drivers.ads1299 import Ads1299
    from skna_device.settings import Settings

_LONGEST_MS = const(3000)


class FullStream(Stream):
    def __init__(self, board: "Board", converters: "Ads1299", profile: "Profile", settings: "Settings") -> None:
        super().__init__(board, converters, profile, settings)
        self._rate_hz = rate_hz = profile.rate_hz
        self._expected = 0  # the next block, if none is lost
        self._last_beat = -1  # -1 if beats may have been missed since
        self._detector = self._gate = None
        self._decimators = []
        if settings.beats:
            from skna_device.dsp.beats import Detector
            from skna_device.dsp.qrs_gate import QrsGate

            gain, start = settings.gains[settings.beats - 1], self._starts[settings.beats - 1]
            self._detector = Detector(board.kernels, rate_hz, gain, start, self.capture.frame_bytes)
            self._gate = QrsGate(profile, len(settings.features)) if settings.features else None
        if settings.eeg:
            from skna_device.dsp.eeg import Decimator

            self._decimators = [Decimator(rate_hz, self._starts[n - 1], self.capture.frame_bytes) for n in settings.eeg]

    def _send_block(self, number: int, at: int) -> None:
        Stream._send_block(self, number, at)
        ring, block, fresh = self.capture.frames, self.capture.block, number != self._expected
        self._expected = number + 1
        if self._detector:
            if fresh:
                self._detector.restart()
                self._last_beat = -1
            ago = self._detector.process(ring, at)
            if ago >= 0:
                self._send_beat(max((number + 1) * block - ago, 0))
            if self._gate and self._chain:
                self._gate.add(self._chain, number, fresh)
        if self._decimators:
            count = protocol.EEG_RATE_HZ // 10
            struct.pack_into("<IB", SCRATCH, 0, number * block, count)
            to = protocol.SAMPLE_BYTES + 1
            for decimator in self._decimators:
                to = pack_codes(SCRATCH, to, decimator.process(ring, at, fresh or not number), 0, 3, count)
            self.backlog.push(protocol.EEG, SCRATCH, to)

    def _send_beat(self, sample: int) -> None:
        follows = self._last_beat >= 0
        if follows and sample - self._last_beat < _LONGEST_MS * self._rate_hz // 1000:
            self.interval_ms = (sample - self._last_beat) * 1000 // self._rate_hz
        if self._gate:
            self._gate.note(sample)
        struct.pack_into(protocol.BEAT_FORMAT, SCRATCH, 0, sample, int(follows))
        self._last_beat = sample if self.backlog.push(protocol.BEAT, SCRATCH, 5) else -1

    def _pack_summary(self, to: int) -> int:
        to = Stream._pack_summary(self, to)
        return self._gate.pack(SCRATCH, to) if self._gate else to
