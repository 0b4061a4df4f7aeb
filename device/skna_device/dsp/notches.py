"""A profile's notches, as a longer pre-filter. Only a chain that has some loads this."""

from array import array

from skna_device.compat import const, micropython
from skna_device.dsp import kernels as k
from skna_device.dsp.kernels.notch import NOTCH_WORDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_coeffs import Profile

_HALF_Q30 = const(0x20000000)
# The ringing of the largest input, 2^29, falls to 2^4.5 in this many time constants. That is about a step of
# magnitude at 160 Hz, and less above.
_TIME_CONSTANTS = const(17)


def ringing_blocks(profile: "Profile") -> int:
    """How long the narrowest notch remembers. Its poles have the radius sqrt(2g - 1), under exp(g - 1)."""
    decay = (_HALF_Q30 - max(notch[2] for notch in profile.notches) + _HALF_Q30) >> 6  # a sample, in q24
    return (_TIME_CONSTANTS << 24) // (decay * (profile.rate_hz // 10)) + 1


class Notches:
    """Its `prefilter` takes the place of the kernel's, with `words` more of state."""

    def __init__(self, profile: "Profile", kernels: "k.Kernels") -> None:
        self._prefilter = kernels.prefilter
        self._notch = k.find(kernels, "notch", "notch")
        self._bank = array("i", [len(profile.notches)])
        for _, _, g, c in profile.notches:
            self._bank.extend(array("i", [g, -2 * c, g, 2 * c, 2 * (_HALF_Q30 - g)]))
        self.ringing_blocks = ringing_blocks(profile)
        self.words = NOTCH_WORDS * len(profile.notches) + 1  # the last counts silent blocks

    @micropython.native  # as bytecode, its frame would be too large for the stack
    def prefilter(self, state: "array[int]", frames: bytearray, start: int, x: "array[int]") -> int:
        fresh = state[k.PRE_FRESH]
        clipped = self._prefilter(state, frames, start, x)
        at = k.PRE_SAMPLES + state[k.PRE_KEEP] - 1
        end = at + state[k.PRE_BLOCK]
        while at < end and not state[at]:
            at += 1
        # In silence truncation keeps a small oscillation alive for ever, which would give a flat channel a
        # mobility. It is ended once the true ringing is over.
        state[-1] = min(state[-1] + 1, self.ringing_blocks) if at == end else 0
        if fresh or state[-1] == self.ringing_blocks:
            for at in range(end + 1, len(state) - 1):
                state[at] = 0
        return clipped | self._notch(state, self._bank, x)
