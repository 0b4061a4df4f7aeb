"""The constants in which the chain at 4 kHz differs from that at the lower rates."""

from dataclasses import dataclass

from skna_device.dsp import kernels as k
from skna_device.dsp.chain import BLOCKS_PER_S


@dataclass(frozen=True)
class Widths:
    """`skna_device.dsp.kernels` says what each is for."""

    reach: int
    hum_bits: int
    difference_bits: int
    magnitude_bits: int

    @staticmethod
    def of_block(block: int) -> "Widths":
        return _WIDE if block > k.NARROW_BLOCK else _NARROW

    @staticmethod
    def at(rate_hz: int) -> "Widths":
        return Widths.of_block(rate_hz // BLOCKS_PER_S)

    @property
    def most_magnitude(self) -> int:
        return (1 << self.magnitude_bits) - 1


_NARROW = Widths(k.REACH, k.HUM_BITS, k.DIFFERENCE_BITS, k.MAGNITUDE_BITS)
_WIDE = Widths(k.WIDE_REACH, k.WIDE_HUM_BITS, k.WIDE_DIFFERENCE_BITS, k.WIDE_MAGNITUDE_BITS)
