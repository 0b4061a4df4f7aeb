"""Run the chain on the kernel back end of a given name."""

from collections.abc import Sequence

from skna._board import runner
from skna._board.cmsis import CmsisKernels
from skna._board.converter import Codes
from skna._board.features import ChainOutput
from skna_coeffs import Profile
from skna_tools import viper
from skna_tools.arm.emulator import EmulatedKernels


def run_chain(
    kernels: str,
    codes: Codes,
    profile: Profile,
    gains: Sequence[int],
    progress: runner.Progress | None = None,
) -> ChainOutput:
    """`kernels` is "cmsis", "arm" or "viper"."""
    if kernels == "viper":
        return viper.run_chain(codes, profile, gains, progress)
    back_end = EmulatedKernels() if kernels == "arm" else CmsisKernels()
    return runner.run_chain(codes, profile, gains, back_end, progress)
