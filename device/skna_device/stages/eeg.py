"""Channels at 250 Hz, packed without loss."""

from skna_device.compat import micropython
from skna_device.dsp.eeg import CODES_PER_BLOCK, decimators
from skna_device.link import protocol
from skna_device.link.packing import CodePacker
from skna_device.stages.base import Block, Stage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_coeffs import Profile
    from skna_device.dsp.kernels import Kernels
    from skna_device.link.backlog import Backlog
    from skna_device.settings import Settings


class Eeg(Stage):
    def __init__(
        self, profile: "Profile", settings: "Settings", kernels: "Kernels", block: Block, backlog: "Backlog"
    ) -> None:
        stride = 3 * len(settings.eeg)
        self._decimators = decimators(
            profile.rate_hz // protocol.EEG_RATE_HZ, block.positions(settings.eeg), block.stride
        )
        self._packer = CodePacker(kernels, backlog, protocol.EEG, range(0, stride, 3), stride)

    @micropython.native  # as bytecode, its frame would be too large for the stack
    def take(self, block: Block) -> None:
        frames, at = block.frames, block.at
        for decimator in self._decimators:
            frames = decimator.process(frames, at, block.fresh)
            at = 0
        self._packer.begin(block.first, CODES_PER_BLOCK)
        self._packer.send(frames, 0)
