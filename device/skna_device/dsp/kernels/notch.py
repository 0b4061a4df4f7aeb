"""The notch kernel: its contract, and its viper form. It lies apart so that only notches take its heap.

`notch(state, bank, x)` follows `prefilter`, with the same `state` and `x`. It passes the newest block in `state`
through each section of `bank`, as CMSIS-DSP's `arm_biquad_cascade_df1_q31` does, and fills `x` anew. It returns 1
if it had to clamp a section's input, else 0.

The viper form keeps the rules of `viper.py`, and also runs on CPython.
"""

from skna_device.compat import const, micropython, ptr32
from skna_device.dsp import kernels as k

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    ptr16 = Any
else:
    ptr16 = ptr32

# The bank, array("i"), shared by all channels: the number of sections, then CMSIS-DSP's b0, b1, b2, a1, a2 of each.
# They are in q30, so its `postShift` is 1.
NOTCH_TAPS = const(5)
# The pre-filter's state is followed by CMSIS-DSP's x1, x2, y1, y2 of each section.
NOTCH_WORDS = const(4)
# CMSIS-DSP's biquad wraps. A section gains under 4, so from this input its output fits 30 bits, as the pre-filter's.
NOTCH_BITS = const(28)

_LIMB = const(0x3FFFFFFF)
_HALF = const(0x7FFF)


@micropython.viper
def notch(state: ptr32, bank: ptr32, x: ptr16) -> int:
    samples = int(k.PRE_SAMPLES)
    first = samples + state[int(k.PRE_KEEP)] - 1
    end = first + state[int(k.PRE_BLOCK)]
    limit = 1 << (NOTCH_BITS - 1)
    clipped = 0
    for number in range(bank[0]):
        # With b0 = b2 = g, a1 = -b1 = 2c and a2 = 1 - 2g, the five products are two. Each is made of 15-bit halves.
        at = 1 + number * NOTCH_TAPS
        g1 = bank[at] >> 15
        g0 = bank[at] & _HALF
        c1 = (((bank[at + 3] >> 16) & 0xFFFF) ^ 0x8000) - 0x8000
        c0 = (bank[at + 3] >> 1) & _HALF
        at = end + 1 + number * NOTCH_WORDS
        x1 = ((state[at] & _LIMB) ^ 0x20000000) - 0x20000000
        x2 = ((state[at + 1] & _LIMB) ^ 0x20000000) - 0x20000000
        y1 = ((state[at + 2] & _LIMB) ^ 0x20000000) - 0x20000000
        y2 = ((state[at + 3] & _LIMB) ^ 0x20000000) - 0x20000000
        for i in range(first, end):
            value = ((state[i] & _LIMB) ^ 0x20000000) - 0x20000000
            if value >= limit or value + limit < 0:
                value = limit - 1 if value > 0 else 0 - limit
                clipped = 1
            a = value + x2 - 2 * y2
            b = 2 * (y1 - x1)
            # y = y2 + (g * a + c * b >> 30). The middle terms would overflow together, so each carries at once.
            low = g0 * (a >> 15) + ((g0 * (a & _HALF) + c0 * (b & _HALF)) >> 15)
            y = g1 * (a >> 15) + c1 * (b >> 15) + y2 + (low >> 15)
            low = (low & _HALF) + g1 * (a & _HALF)
            y += low >> 15
            low = (low & _HALF) + c0 * (b >> 15)
            y += low >> 15
            y += ((low & _HALF) + c1 * (b & _HALF)) >> 15
            state[i] = y
            x2 = x1
            x1 = value
            y2 = y1
            y1 = y
        state[at] = x1
        state[at + 1] = x2
        state[at + 2] = y1
        state[at + 3] = y2
    peak = 0
    for i in range(samples, end):
        value = state[i] & _LIMB
        peak |= value ^ _LIMB if value >> 29 else value
    shift = 0
    while peak >> shift > _HALF:
        shift += 1
    for i in range(samples, end):
        x[i - samples] = (((state[i] & _LIMB) ^ 0x20000000) - 0x20000000) >> shift
    x[end - samples] = shift
    return clipped
