"""How much of a band is narrow lines that the notches left, as when hum comes only with the task or wanders."""

import math
from collections.abc import Mapping

import numpy as np
from scipy import ndimage, special

from skna.analysis.indices import Index
from skna.core import Band
from skna.nerve import BandPowers

_AROUND_HZ = 50  # a line stands above the median of so wide a neighbourhood
_FALSE_LINES = 1e-4  # of the spectrum's steps, in noise alone
_LEAST_HEIGHT = 1.5  # over that median: a long segment would show every ripple
_DEGREES_A_S = 7  # of freedom in each step, from the overlapping frames of `BandPowers`


def line_shares(bands_hz: Mapping[str, Band], powers: BandPowers, why_not: str) -> list[Index]:
    """For each envelope's band. `powers` are of the samples that were notched and freed of the heart."""
    if why_not or not powers.seconds:
        return [Index(envelope, "line_share", math.nan, "", why_not or "no usable samples") for envelope in bands_hz]
    f_hz, spectrum = powers.spectrum()
    floor = ndimage.median_filter(spectrum, 2 * round(_AROUND_HZ / f_hz[1] / 2) + 1, mode="mirror")
    degrees = _DEGREES_A_S * powers.seconds
    peaks = spectrum > floor * max(special.chdtri(degrees, _FALSE_LINES) / special.chdtri(degrees, 0.5), _LEAST_HEIGHT)
    lines = ndimage.binary_dilation(peaks)  # with their skirts

    def share(band: Band) -> float:
        in_band = (f_hz >= band[0]) & (f_hz <= band[1])
        total = spectrum[in_band].sum()
        return float(np.maximum(spectrum - floor, 0)[lines & in_band].sum() / total) if total else 0.0

    return [Index(envelope, "line_share", share(band), "") for envelope, band in bands_hz.items()]
