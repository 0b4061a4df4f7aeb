"""A model of the ADS1299's conversion. Ref: TI SBAS499C, §8.1 (noise), §9.3.2.1 (filter), §9.5.1 (codes)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skna.board.resampler import Resampler, Response
from skna.core import Floats

Codes = NDArray[np.int32]

MAX_CODE = 0x7FFFFF
MIN_CODE = -0x800000
_REFERENCE_UV = 4.5e6
_MODULATOR_HZ = 1.024e6

# Input-referred RMS by rate and gain. Those at gains 4 to 8 are interpolated, as sqrt(a² + (b / gain)²).
# At 4 kHz, those below gain 12 are twice the figures at 1 kHz.
NOISE_UV = {
    4000: {1: 4.34, 2: 2.28, 4: 1.20, 6: 0.90, 8: 0.76, 12: 0.65, 24: 0.56},
    1000: {1: 2.17, 2: 1.14, 4: 0.60, 6: 0.45, 8: 0.38, 12: 0.32, 24: 0.28},
    500: {1: 1.53, 2: 0.81, 4: 0.43, 6: 0.32, 8: 0.27, 12: 0.23, 24: 0.20},
}
# White noise through the sinc³ and then decimated has the autocorrelation (1, 26, 66, 26, 1) / 120.
# A filter with the inner roots of that polynomial gives the same process at the output rate.
_NOISE_TAPS = np.poly([root for root in np.roots([1, 26, 66, 26, 1]) if abs(root) < 1])


def step_uv(gain: int) -> float:
    return _REFERENCE_UV / gain / (MAX_CODE + 1)


def droop(f_hz: ArrayLike, rate_hz: float) -> Floats:
    """The gain of the sinc³ filter, with its sign."""
    f = np.asarray(f_hz, np.float64)
    return (np.sinc(f / rate_hz) / np.sinc(f / _MODULATOR_HZ)) ** 3


def convert(
    x_uv: Floats,
    fs: float,
    rate_hz: int,
    gain: int = 24,
    noise: np.random.Generator | None = None,
    drooped: bool = False,
) -> Codes:
    """The codes that the converter would give for the band-limited signal `x_uv`.

    Code `n` is centred on time `n / rate_hz`: the filter's delay of 1.5 periods is left out.
    """
    sampled = sample(x_uv, fs, rate_hz, drooped)
    if noise is not None:
        sampled += noise_uv(len(sampled), rate_hz, gain, noise)
    return quantise(sampled, gain)


def sample(x_uv: Floats, fs: float, rate_hz: float, drooped: bool = False) -> Floats:
    """Filter by the sinc³ and sample. What lies above half of `rate_hz` folds down, as on the chip.

    `drooped` says that an ADS1299 made `x_uv`, so that the sinc³ of the rate `fs` is in it already.
    """
    return sampler(fs, rate_hz, drooped).whole(x_uv)


def sampler(fs: float, rate_hz: float, drooped: bool) -> Resampler:
    """That of `sample`."""
    if drooped and fs == rate_hz:
        return Resampler(fs, rate_hz, None)
    return _resampler(fs, rate_hz, lambda f: droop(f, rate_hz), drooped)


def resample_ideally(x_uv: Floats, fs: float, rate_hz: float, drooped: bool = False) -> Floats:
    """Resample with no droop and no aliasing. With `drooped`, the droop that `x_uv` has is undone."""
    if fs == rate_hz and not drooped:
        return x_uv
    return _resampler(fs, rate_hz, lambda f: 1.0 * ((f < rate_hz / 2) | (fs == rate_hz)), drooped).whole(x_uv)


def noise_uv(count: int, rate_hz: int, gain: int, generator: np.random.Generator) -> Floats:
    white = generator.normal(0, NOISE_UV[rate_hz][gain], count + len(_NOISE_TAPS) - 1)
    return np.convolve(white, _NOISE_TAPS / np.linalg.norm(_NOISE_TAPS), "valid")


def quantise(x_uv: Floats, gain: int) -> Codes:
    steps = x_uv / step_uv(gain)
    return np.rint(np.clip(steps, MIN_CODE, MAX_CODE, out=steps), out=steps).astype(np.int32)


def _resampler(fs: float, rate_hz: float, response: Response, drooped: bool) -> Resampler:
    def with_droop_undone(f_hz: Floats) -> Floats:
        return response(f_hz) / droop(np.minimum(f_hz, fs / 2), fs)

    return Resampler(fs, rate_hz, with_droop_undone if drooped else response)
