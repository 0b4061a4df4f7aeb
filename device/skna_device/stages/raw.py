"""Raw samples, packed without loss."""

from skna_device.link import protocol
from skna_device.link.packing import CodePacker
from skna_device.stages.base import Block, Stage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.dsp.kernels import Kernels
    from skna_device.link.backlog import Backlog
    from skna_device.settings import Settings


class Raw(Stage):
    def __init__(self, settings: "Settings", kernels: "Kernels", block: Block, backlog: "Backlog") -> None:
        self._packer = CodePacker(kernels, backlog, protocol.RAW, block.positions(settings.raw), block.stride)

    def take(self, block: Block) -> None:
        self.take_part(block, 0, block.size)

    def take_part(self, block: Block, skip: int, count: int) -> None:
        self._packer.begin(block.first + skip, count)
        self._packer.send(block.frames, block.at + skip * block.stride)
