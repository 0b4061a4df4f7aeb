"""Run the board's own chain over codes held on the host."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from skna.board.cmsis import CmsisKernels
from skna.board.converter import Codes
from skna.board.features import ChainOutput
from skna_coeffs import Profile
from skna_device.dsp.chain import BLOCKS_PER_S, ROWS_PER_BLOCK, Chain

if TYPE_CHECKING:
    from skna_device.dsp.kernels import Kernels

Progress = Callable[[float], None]  # called with the seconds of signal just done
# Runs the chain over codes (sample, channel) with a gain for each channel. `tools/` makes those that need a compiler.
BackEnd = Callable[[Codes, Profile, Sequence[int], Progress | None], ChainOutput]
STATUS_BYTES = 3


def pack_frames(codes: Codes) -> bytearray:
    """Codes (sample, channel) as the converter sends them: a status word, then 24 big-endian bits each."""
    words = np.empty((len(codes), 1 + codes.shape[1]), ">i4")
    words[:, 0] = 0xC00000
    words[:, 1:] = codes
    return bytearray(words.view(np.uint8).reshape(-1, 4)[:, 1:].tobytes())


def packed_chain(profile: Profile, kernels: "Kernels", gains: Sequence[int]) -> Chain:
    """A chain for the frames of `pack_frames`."""
    frame_bytes = STATUS_BYTES + 3 * len(gains)
    return Chain(profile, kernels, gains, range(STATUS_BYTES, frame_bytes, 3), frame_bytes)


def empty_output(codes: Codes, profile: Profile) -> ChainOutput:
    """Room for the results of the whole blocks in `codes`."""
    shape = len(codes) * BLOCKS_PER_S // profile.rate_hz, codes.shape[1]
    return ChainOutput(
        np.empty((*shape, 2, ROWS_PER_BLOCK), np.int32),
        np.empty((*shape, 2), np.int32),
        np.empty(shape, np.uint8),
    )


def run_chain(
    codes: Codes, profile: Profile, gains: Sequence[int], kernels: "Kernels", progress: Progress | None = None
) -> ChainOutput:
    """Process codes (sample, channel). Samples after the last whole block give no result, as on the board."""
    return advance(packed_chain(profile, kernels, gains), codes, profile, progress)


def advance(chain: Chain, codes: Codes, profile: Profile, progress: Progress | None = None) -> ChainOutput:
    """Let a chain go on with the whole blocks in `codes`."""
    output = empty_output(codes, profile)
    sums = np.frombuffer(chain.sums, np.int32).reshape(output.sums.shape[1:])
    mobility = np.frombuffer(chain.mobility, np.int32).reshape(output.mobility.shape[1:])
    flags = np.frombuffer(chain.flags, np.uint8)
    for block in range(len(output.flags)):
        ends_second = chain.process(pack_frames(codes[block * chain.block : (block + 1) * chain.block]), 0)
        output.sums[block], output.mobility[block], output.flags[block] = sums, mobility, flags
        if progress and ends_second:
            progress(1)
    return output


def on_cmsis(codes: Codes, profile: Profile, gains: Sequence[int], progress: Progress | None = None) -> ChainOutput:
    return run_chain(codes, profile, gains, CmsisKernels(), progress)
