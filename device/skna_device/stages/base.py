"""What a stage is given, and what it may do."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


class Block:
    """100 ms of the converters' frames, and what the stages have found. A run has one, and fills it anew."""

    def __init__(
        self, frames: bytearray, at: int, size: int, stride: int, chips: "Sequence[tuple[int, int]]", codes: "list[int]"
    ) -> None:
        self.size = size  # samples
        self.stride = stride  # bytes from one frame to the next
        self.chips = chips  # for each converter, where in a frame its status word is, and how many channels it has
        self._codes = codes  # where in a frame each channel's is
        self.frames = frames
        self.at = at  # where in `frames` the block starts
        self.number = 0
        self.first = 0  # its first sample
        self.fresh = True  # whether the block before it was not whole

        self.beat = -1  # the sample of a beat that was found with this block
        self.interval_ms = 0  # between the newest two beats, until the radio takes it
        # These have a bit for each channel.
        self.positive_off = self.negative_off = 0
        self.clipped = 0  # since a status last took them

    def positions(self, channels: "Sequence[int]") -> "list[int]":
        """Where in a frame the codes of some channels, counted from 1, start."""
        return [self._codes[channel - 1] for channel in channels]


class Stage:
    def take(self, block: Block) -> None:
        """A block with all its samples."""
        raise NotImplementedError

    def take_part(self, block: Block, skip: int, count: int) -> None:
        """A stretch of samples, from a block that lacks others."""

    def summarise(self, out: bytearray, at: int) -> int:
        """End a second. Add to its Summary frame from `out[at]`, and return where that now ends."""
        return at
