"""The kernels' back ends, by name."""

from collections.abc import Sequence

from skna.board import BackEnd, ChainOutput, Codes, Progress, on_cmsis, run_chain
from skna_coeffs import Profile
from skna_tools.firmware import viper
from skna_tools.firmware.arm.emulator import EmulatedKernels


def on_arm(codes: Codes, profile: Profile, gains: Sequence[int], progress: Progress | None = None) -> ChainOutput:
    return run_chain(codes, profile, gains, EmulatedKernels(), progress)


BACK_ENDS: dict[str, BackEnd] = {"cmsis": on_cmsis, "arm": on_arm, "viper": viper.run_chain}
