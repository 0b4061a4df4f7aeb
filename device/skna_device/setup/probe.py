"""The host's codes through a chain of one channel, for comparison bit by bit."""

import binascii

from skna_device.dsp.chain import Chain
from skna_device.refusal import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from skna_coeffs import Profile
    from skna_device.dsp.kernels import Kernels


def new(profile: "Profile", kernels: "Kernels", gain: int) -> Chain:
    return Chain(profile, kernels, [gain], [1], 4)


def process(probe: Chain, text: str) -> "dict[str, Any]":
    """One block, in base64."""
    codes = binascii.a2b_base64(text)
    if len(codes) != 3 * probe.block:
        raise Refusal("A block is %d codes of 3 bytes." % probe.block)
    frames = bytearray(4 * probe.block)
    for i in range(len(codes)):
        frames[i // 3 * 4 + 3 - i % 3] = codes[i]
    probe.process(frames, 0)
    return {"sums": list(probe.sums), "mobility": list(probe.mobility), "flags": probe.flags[0]}
