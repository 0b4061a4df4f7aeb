"""Each second's mean iSKNA and TVSKNA over the rows that no QRS complex touches."""

from array import array

from skna_device.compat import const
from skna_device.dsp.chain import ROWS_PER_BLOCK
from skna_device.link import protocol
from skna_device.link.packing import pack_values

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_coeffs import Profile
    from skna_device.dsp.chain import Chain

_DELAY = const(5)  # blocks, by when every beat near a row has been reported
_CLEAR_MS = const(120)  # half a row's window, and 70 ms around the beat
_BEATS = const(6)
_SILENT_S = const(3)


class QrsGate:
    def __init__(self, profile: "Profile", channels: int) -> None:
        self._block = block = profile.rate_hz // 10
        self._centre = block // ROWS_PER_BLOCK - (block + 1) // 2 - profile.delay_samples  # of a block's first row
        self._clear = _CLEAR_MS * profile.rate_hz // 1000
        self._silent = _SILENT_S * profile.rate_hz
        self._sums = [array("i", range(2 * ROWS_PER_BLOCK * channels)) for _ in range(_DELAY)]
        self._flags = [bytearray(b"\1" * channels) for _ in range(_DELAY)]
        self._beats = array("i", [-2 * self._silent] * _BEATS)
        self._newest = 0
        self._totals = array("i", [0] * 2 * channels)
        self._counts = bytearray(channels)

    def note(self, beat: int) -> None:
        self._newest = (self._newest + 1) % _BEATS
        self._beats[self._newest] = beat

    def add(self, chain: "Chain", number: int, fresh: bool) -> None:
        """Count the block from half a second ago, and keep this one in its place."""
        if fresh:
            for flags in self._flags:
                for channel in range(len(flags)):
                    flags[channel] = 1
            for index in range(_BEATS):
                self._beats[index] = -2 * self._silent
        sums, flags = self._sums[number % _DELAY], self._flags[number % _DELAY]
        for row in range(ROWS_PER_BLOCK):
            if self._is_clear((number - _DELAY) * self._block + self._centre + row * self._block // ROWS_PER_BLOCK):
                for channel in range(len(flags)):
                    if not flags[channel]:
                        self._counts[channel] += 1
                        self._totals[2 * channel] += sums[2 * ROWS_PER_BLOCK * channel + row]
                        self._totals[2 * channel + 1] += sums[(2 * channel + 1) * ROWS_PER_BLOCK + row]
        for index in range(len(sums)):
            sums[index] = chain.sums[index]
        for channel in range(len(flags)):
            flags[channel] = chain.flags[channel]

    def _is_clear(self, centre: int) -> bool:
        """Only after a beat is it known where the complexes are."""
        known = False
        for beat in self._beats:
            if abs(centre - beat) < self._clear:
                return False
            known = known or 0 < centre - beat < self._silent
        return known

    def pack(self, out: bytearray, at: int) -> int:
        totals, counts = self._totals, self._counts
        for index in range(len(totals)):
            count = counts[index // 2]
            totals[index] = (totals[index] + count // 2) // count if count else protocol.NO_VALUE
        at = pack_values(out, at, totals, 0, len(totals))
        for index in range(len(totals)):
            totals[index] = counts[index // 2] = 0
        return at
