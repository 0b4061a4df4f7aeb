"""The chain's results: as the board's integers, and in physical units."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skna.core import Floats
from skna_coeffs import Profile
from skna_device.dsp.chain import BLOCKS_PER_S, ROWS_PER_BLOCK
from skna_device.dsp.kernels import MOBILITY_BITS, NO_MOBILITY

ROWS_PER_S = BLOCKS_PER_S * ROWS_PER_BLOCK


@dataclass(frozen=True)
class ChainOutput:
    """What `Chain` holds after each block. A feature is 0 for iSKNA and 1 for TVSKNA."""

    sums: NDArray[np.int32]  # block, channel, feature, row
    mobility: NDArray[np.int32]  # block, channel, feature
    flags: NDArray[np.uint8]  # block, channel


@dataclass(frozen=True)
class Features:
    """A row every 20 ms. Mobility is NaN except on the row where a clean window of it ends."""

    time_s: Floats  # row
    envelope_uv: Floats  # row, channel, feature
    mobility_per_s: Floats  # row, channel, feature
    flags: NDArray[np.uint8]  # row, channel


def row_centres(profile: Profile, rows: NDArray[np.integer]) -> Floats:
    """The input sample, a whole number and a half, at the middle of each row's 100 ms window."""
    hop, window = profile.rate_hz // ROWS_PER_S, profile.rate_hz // BLOCKS_PER_S
    return (rows + 1.0) * hop - 1 - (window - 1) / 2 - profile.delay_samples


def sum_step_uv(profile: Profile) -> float:
    """What one unit of a running sum adds to the mean."""
    return profile.step_pv / 1e6 / (profile.rate_hz // BLOCKS_PER_S)


def to_features(output: ChainOutput, profile: Profile, first_row: int = 0) -> Features:
    blocks, channels = output.flags.shape
    rows = blocks * ROWS_PER_BLOCK
    envelope_uv = np.moveaxis(output.sums, 3, 1).reshape(rows, channels, 2) * sum_step_uv(profile)
    mobility = np.full((rows, channels, 2), np.nan)
    mobility[ROWS_PER_BLOCK - 1 :: ROWS_PER_BLOCK] = np.where(
        output.mobility == NO_MOBILITY, np.nan, output.mobility * (profile.rate_hz / (1 << MOBILITY_BITS))
    )
    time_s = row_centres(profile, first_row + np.arange(rows)) / profile.rate_hz
    return Features(time_s, envelope_uv, mobility, output.flags.repeat(ROWS_PER_BLOCK, axis=0))
