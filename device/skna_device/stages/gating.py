"""Each second's mean features between the QRS complexes."""

from skna_device.dsp.qrs_gate import QrsGate
from skna_device.link.packing import pack_values
from skna_device.stages.base import Block, Stage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_coeffs import Profile
    from skna_device.dsp.chain import Chain


class Gating(Stage):
    def __init__(self, profile: "Profile", chain: "Chain") -> None:
        self._gate = QrsGate(profile, chain)

    def take(self, block: Block) -> None:
        if block.fresh:
            self._gate.restart()
        if block.beat >= 0:
            self._gate.note(block.beat)
        self._gate.add(block.number)

    def summarise(self, out: bytearray, at: int) -> int:
        means = self._gate.end_second()
        return pack_values(out, at, means, len(means))
