"""Testing an idle board, and naming a converter's fault. These take heap only while they run."""

import binascii

from skna_device.dsp.chain import Chain
from skna_device.settings import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from skna_coeffs import Profile
    from skna_device.drivers.ads1299 import Ads1299
    from skna_device.dsp.kernels import Kernels


def find_chips(converters: "Ads1299", fault: "str | None") -> "dict[str, Any]":
    try:
        if not fault:
            converters.reset()
    except Refusal as refusal:
        fault = str(refusal)
    chips = [] if fault else [{"id": chip.id, "channels": chip.channels} for chip in converters.chips]
    return {"chips": chips, "fault": fault}


def explain_silence(began: bool, pulsing: bool, bad_chip: int) -> str:
    """Why no good frame comes. `began` is whether DRDY ever fell, and `pulsing` whether it still does."""
    if pulsing and bad_chip:
        return "Chip %d gives no valid frames. Check its power, its clock, and its CS and MISO wires." % bad_chip
    if pulsing:
        return "DRDY comes at the wrong rate, or cannot be served in time. Check the converter's supply and clock."
    if began:
        return "DRDY has stopped. Check the converter's power and clock, and the DRDY and START wires."
    return "DRDY never falls. Check the DRDY and START wires."


def new_probe(profile: "Profile", kernels: "Kernels", gain: int) -> Chain:
    return Chain(profile, kernels, [gain], [1], 4)


def process(probe: Chain, text: str) -> "dict[str, Any]":
    """One block of the host's codes through a chain of one channel, for comparison bit by bit."""
    codes = binascii.a2b_base64(text)
    if len(codes) != 3 * probe.block:
        raise Refusal("A block is %d codes of 3 bytes." % probe.block)
    frames = bytearray(4 * probe.block)
    for i in range(len(codes)):
        frames[i // 3 * 4 + 3 - i % 3] = codes[i]
    probe.process(frames, 0)
    return {"sums": list(probe.sums), "mobility": list(probe.mobility), "flags": probe.flags[0]}
