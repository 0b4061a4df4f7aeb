"""Which electrodes are off, from the converters' status words."""

from skna_device.compat import micropython, ptr8
from skna_device.stages.base import Block, Stage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.settings import Settings


@micropython.viper
def _lead_off_bits(frames: ptr8, at: int, count: int, stride: int) -> int:
    """LOFF_STATP in the high byte and LOFF_STATN in the low, of one chip over some frames (SBAS499C §9.4.4.2)."""
    bits = 0
    end = at + count * stride
    while at < end:
        bits |= (frames[at] << 16) | (frames[at + 1] << 8) | frames[at + 2]
        at += stride
    return (bits >> 4) & 0xFFFF


class LeadOff(Stage):
    def __init__(self, settings: "Settings", block: Block) -> None:
        self._in_use = (1 << len(settings.gains)) - 1  # the chip's other bits mean nothing
        self._shared_negative = settings.srb1
        self._chips = len(block.chips)

    def take(self, block: Block) -> None:
        chip = self._chips
        block.positive_off = block.negative_off = 0
        while chip:
            chip -= 1
            self._prepend(block, block.chips[chip])
        if self._shared_negative:  # only the first channel senses it
            block.negative_off = -(block.negative_off & 1)
        block.positive_off &= self._in_use
        block.negative_off &= self._in_use

    def _prepend(self, block: Block, chip: "tuple[int, int]") -> None:
        at, channels = chip
        bits = _lead_off_bits(block.frames, block.at + at, block.size, block.stride)
        block.positive_off = block.positive_off << channels | bits >> 8 & (1 << channels) - 1
        block.negative_off = block.negative_off << channels | bits & (1 << channels) - 1
