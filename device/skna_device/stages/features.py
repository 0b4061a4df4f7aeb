"""iSKNA and TVSKNA: five rows for each block, and a summary of each second."""

import struct

from skna_device.compat import micropython, ptr8
from skna_device.dsp.chain import BLOCKS_PER_S, CLIPPED, ROWS_PER_BLOCK, Chain
from skna_device.dsp.summary import Summary
from skna_device.link import protocol
from skna_device.link.backlog import SCRATCH
from skna_device.link.packing import pack_flagged
from skna_device.stages.base import Block, Stage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_coeffs import Profile
    from skna_device.dsp.kernels import Kernels
    from skna_device.link.backlog import Backlog
    from skna_device.settings import Settings


@micropython.viper
def _flag_lead_off(flags: ptr8, chain_flags: ptr8, channels: ptr8, count: int, off: int) -> int:
    """Add LEAD_OFF to the chain's flags, for the channels with a bit in `off`. Return such bits for the clipped."""
    lead_off = int(protocol.LEAD_OFF)
    clipped = int(CLIPPED)
    found = 0
    for index in range(count):
        bit = 1 << (channels[index] - 1)
        flags[index] = chain_flags[index] | (lead_off if off & bit else 0)
        if chain_flags[index] & clipped:
            found |= bit
    return found


class Features(Stage):
    def __init__(
        self, profile: "Profile", settings: "Settings", kernels: "Kernels", block: Block, backlog: "Backlog"
    ) -> None:
        gains = [settings.gains[channel - 1] for channel in settings.features]
        self.chain = Chain(profile, kernels, gains, block.positions(settings.features), block.stride)
        self._backlog = backlog
        self._channels = bytes(settings.features)
        self._count = len(gains)
        self._flags = bytearray(self._count)
        self._summary = Summary(self._count)

    def take(self, block: Block) -> None:
        if block.fresh:
            self.chain.restart(block.number % BLOCKS_PER_S)
        self.chain.process(block.frames, block.at)
        off = block.positive_off | block.negative_off
        clipped = _flag_lead_off(self._flags, self.chain.flags, self._channels, self._count, off)
        block.clipped |= clipped
        self._summary.add(self.chain.sums, self._flags)
        self._send(block.first)

    def _send(self, first: int) -> None:
        struct.pack_into("<I", SCRATCH, 0, first)
        end = pack_flagged(
            SCRATCH, protocol.SAMPLE_BYTES, self._flags, self._count, self.chain.sums, 2 * ROWS_PER_BLOCK
        )
        self._backlog.push(protocol.FEATURES, SCRATCH, end)

    def summarise(self, out: bytearray, at: int) -> int:
        summary = self._summary
        summary.end_second(self.chain.mobility, protocol.INCOMPLETE)
        return pack_flagged(out, at, summary.flags, self._count, summary.values, protocol.SUMMARY_VALUES)
