"""The board's chain in float64, with unrounded taps. It shares no code with the kernels."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from skna.board.converter import Codes
from skna.core import Floats
from skna_coeffs import Profile


def notched(x: Floats, profile: Profile) -> Floats:
    """Through the profile's notches, forward only, designed anew from their frequencies and widths."""
    for frequency_mhz, width_mhz, *_ in profile.notches:
        x = signal.lfilter(*signal.iirnotch(frequency_mhz / 1000, frequency_mhz / width_mhz, profile.rate_hz), x)
    return x


def envelopes_uv(codes: Codes, gain: int, profile: Profile, filters_uv: Sequence[Floats]) -> list[Floats]:
    """iSKNA and TVSKNA at the full rate, causal like the board's: sample n is the window that ends there."""
    ones, outer = ([1] * 7, [8] * 7) if profile.rate_hz == 4000 else ([1], [256])
    prefilter = np.convolve([*ones, -2 * len(ones), *ones], [*outer, profile.hum_tap, *outer]) * (24 / gain)
    x = notched(np.concatenate([np.zeros(len(prefilter) - 1), np.convolve(codes, prefilter, "valid")]), profile)
    band, real, imag = (signal.oaconvolve(x, taps)[: len(x)] for taps in filters_uv)
    window = np.full(profile.rate_hz // 10, 10 / profile.rate_hz)
    return [signal.oaconvolve(magnitude, window)[: len(x)] for magnitude in (np.abs(band), np.hypot(real, imag))]
