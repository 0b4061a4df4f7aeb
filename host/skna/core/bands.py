"""The frequency bands of SKNA at each sample rate."""

import math
from dataclasses import dataclass

from skna.core.errors import SknaError

Band = tuple[float, float]
MIN_RATE_HZ = 500
_CLOCK_TOLERANCE = 0.025  # an ADS1299 that is set to 500 Hz may be so much slower


@dataclass(frozen=True)
class Bands:
    iskna_hz: tuple[int, int]
    tvskna_hz: tuple[tuple[int, int], ...]  # the default first


BANDS = {
    4000: Bands((500, 1000), ((160, 1120), (320, 1120), (480, 1120))),
    1000: Bands((250, 480), ((160, 480), (240, 480), (360, 480))),
    500: Bands((150, 240), ((160, 240),)),
}


def check_rate(fs: float) -> None:
    if not math.isfinite(fs) or fs <= 0:
        raise SknaError(f"A sample rate of {fs} Hz is impossible. Give the recording's rate in Hz.")
    if fs < MIN_RATE_HZ * (1 - _CLOCK_TOLERANCE):
        raise SknaError(
            f"A sample rate of {fs:g} Hz is too low: SKNA lies above 150 Hz, and under {MIN_RATE_HZ} Hz there "
            "is none to measure. Record at 500 Hz or more."
        )


def default_bands(fs: float) -> Bands:
    """The highest row of BANDS that lies wholly below half of `fs`."""
    check_rate(fs)
    return next(row for row in BANDS.values() if row.tvskna_hz[0][1] < fs / 2)


def check_band(band: Band, fs: float) -> None:
    check_rate(fs)
    if len(band) != 2 or not 0 < band[0] < band[1]:
        raise SknaError(f"{tuple(band)} is not a band. Give (low, high) in Hz, with 0 < low < high.")
    if band[1] >= fs / 2:
        raise SknaError(
            f"A sample rate of {fs:g} Hz is too low for the band {band[0]:g}-{band[1]:g} Hz. "
            f"Use a rate above {2 * band[1]:g} Hz, or a band that ends under {fs / 2:g} Hz."
        )
