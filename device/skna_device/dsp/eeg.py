"""Bring a channel down to 250 Hz. Three running sums after the converter's own are its sinc³ filter at that rate."""

from array import array

from skna_device.compat import micropython, ptr8, ptr32
from skna_device.link import protocol

_TAPS = {4: bytes((1, 3, 6, 10, 12, 12, 10, 6, 3, 1)), 2: bytes((1, 3, 3, 1))}  # by the factor; they sum to its cube


@micropython.viper
def _decimate(out: ptr8, past: ptr32, taps: ptr8, factor: int, ring: ptr8, at: int, stride: int, fresh: int) -> int:
    """Codes are kept with their sign bit flipped, which makes them all positive."""
    count = 3 * factor - 2
    shift = 6 if factor == 4 else 3
    for number in range(25):
        for i in range(count - factor):
            past[i] = past[i + factor]
        for i in range(factor):
            past[count - factor + i] = ((ring[at] ^ 0x80) << 16) | (ring[at + 1] << 8) | ring[at + 2]
            at += stride
        if fresh and number == 0:
            for i in range(count - factor):
                past[i] = past[count - factor]
        total = 1 << (shift - 1)
        for i in range(count):
            total += taps[i] * past[i]
        total >>= shift
        out[3 * number] = (total >> 16) ^ 0x80
        out[3 * number + 1] = (total >> 8) & 0xFF
        out[3 * number + 2] = total & 0xFF
    return 0


class Decimator:
    def __init__(self, rate_hz: int, position: int, frame_bytes: int) -> None:
        self._factor = rate_hz // protocol.EEG_RATE_HZ
        self._position = position
        self._stride = frame_bytes
        self._past = array("i", range(10))
        self._out = bytearray(3 * protocol.EEG_RATE_HZ // 10)

    def process(self, ring: bytearray, at: int, fresh: bool) -> bytearray:
        """A block's 25 codes, as the converter would send them."""
        factor = self._factor
        _decimate(self._out, self._past, _TAPS[factor], factor, ring, at + self._position, self._stride, int(fresh))
        return self._out
