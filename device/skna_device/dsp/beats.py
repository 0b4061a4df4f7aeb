"""A causal beat detector in whole numbers, for a lead of either polarity. Nothing is allocated after construction."""

from array import array

from skna_device.compat import const
from skna_device.dsp.kernels import find
from skna_device.dsp.kernels import peaks as k

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NO_BEAT = const(-1)
_LEAST = const(9500)  # a wave of about 7 µV
_FLOORS = const(15)  # blocks
_HEIGHTS = const(8)
_LOST_MS = const(2200)  # after so long without a beat, their height is learnt anew
_HALVED_MS = const(700)  # every second or third beat of a rhythm that is too fast comes sooner than this


class Detector:
    def __init__(self, kernels: "Any", rate_hz: int, gain: int, position: int, frame_bytes: int) -> None:
        self._peaks = find(kernels, "peaks", "peaks")
        self._state = state = array("i", range(k.PEAK_WORDS))
        self._floors = array("i", range(_FLOORS))
        self._heights = array("i", range(_HEIGHTS))
        self._position = position
        self._rate_hz = rate_hz
        state[k.PEAK_HOP], state[k.PEAK_STRIDE], state[k.PEAK_SCALE] = rate_hz // 100, frame_bytes, 24 // gain
        self._upright = 0  # a vote
        self.restart()

    def restart(self) -> None:
        """As after a gap."""
        for i in range(k.PEAK_FRESH, k.PEAK_WORDS):
            self._state[i] = int(i == k.PEAK_FRESH)
        for i in range(_FLOORS):
            self._floors[i] = _LEAST << 16
        self._blocks = self._beats = 0
        self._since_ms = _LOST_MS  # from the last beat to the end of the block
        self._interval_ms = 800
        self._last = 0
        self._crowded = 0  # a vote
        self._settling = 4  # blocks

    def process(self, frames: bytearray, start: int) -> int:
        """Take a block. Return how many samples before its end a new beat lies, about 0.3 s; or NO_BEAT."""
        height = self._peaks(self._state, frames, start + self._position)
        self._floors[self._blocks] = self._state[k.PEAK_LOW]
        self._blocks = (self._blocks + 1) % _FLOORS
        self._since_ms = min(self._since_ms + 100, 2 * _LOST_MS)
        if self._settling:  # the filter's start may look like a beat
            self._settling -= 1
            return NO_BEAT
        return NO_BEAT if height < _LEAST else self._judge(height)

    def _ago(self) -> int:
        """Of the peak that was found, in samples."""
        up, down = self._state[k.PEAK_FOUND + k.PEAK_UP], self._state[k.PEAK_FOUND + k.PEAK_DOWN]
        # Keep to the usual side, so that times do not hop between R and S; an ectopic beat may point the other way.
        upward = 3 * up >= down if self._upright > 0 else up >= 3 * down if self._upright < 0 else up >= down
        return self._state[k.PEAK_FOUND + 1 + (k.PEAK_UP if upward else k.PEAK_DOWN)]

    def _judge(self, height: int) -> int:
        ago = self._ago()
        ago_ms = ago * 1000 // self._rate_hz
        after_ms = self._since_ms - ago_ms
        if not self._is_beat(height, after_ms):
            self._state[k.PEAK_RIVAL] = max(self._state[k.PEAK_RIVAL], height)
            return NO_BEAT
        self._learn(height, after_ms)
        self._since_ms = ago_ms
        return NO_BEAT if self._is_too_fast(height, after_ms) else ago

    def _learn(self, height: int, after_ms: int) -> None:
        if after_ms > _LOST_MS:
            for i in range(_HEIGHTS):
                self._heights[i] = height
        else:
            self._interval_ms += (after_ms - self._interval_ms) // 6
        self._beats = (self._beats + 1) % _HEIGHTS
        self._heights[self._beats] = self._last = height
        vote = 1 if self._state[k.PEAK_FOUND + k.PEAK_UP] >= self._state[k.PEAK_FOUND + k.PEAK_DOWN] else -1
        self._upright = min(max(self._upright + vote, -16), 16)

    def _is_too_fast(self, height: int, after_ms: int) -> bool:
        """If peaks as tall as the beats keep falling between them, the true rate is two or three times theirs."""
        skipped = self._state[k.PEAK_RIVAL] > height - (height >> 2) and not _HALVED_MS < after_ms < _LOST_MS
        self._state[k.PEAK_RIVAL] = 0
        self._crowded = min(max(self._crowded + (2 if skipped else -1), -6), 8)
        return self._crowded > 0

    def _is_beat(self, height: int, after_ms: int) -> bool:
        # Noise and hum never stand so far above their own floor. A beat that comes on time needs less.
        early = 100 * after_ms // self._interval_ms
        floor = height // (7 if after_ms > _LOST_MS else 2 if 88 < early < 112 else 4)
        if _count_under(self._floors, floor, 0) < 3 or after_ms < 200:
            return False
        if after_ms > _LOST_MS:
            return True
        if height >> 4 < (self._last >> 8) * (9 if after_ms < 330 else 6 if after_ms < 470 else 0):
            return False  # the last beat's T wave
        # The sooner it comes, the nearer it must be to the usual height. Up to five of those may be large ectopics.
        sixteenths = 13 if early < 45 else 9 if early < 60 else 6 if early < 120 else 4
        return _count_under(self._heights, height // sixteenths, 4) >= 3


def _count_under(values: "array[int]", limit: int, shift: int) -> int:
    count = 0
    for index in range(len(values)):  # a loop over the values takes a frame too large for the stack
        count += values[index] >> shift < limit
    return count
