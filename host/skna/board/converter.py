"""A model of the ADS1299's conversion. Ref: TI SBAS499C, §8.1 (noise), §9.3.2.1 (filter), §9.5.1 (codes)."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, signal

from skna.core import Floats, SknaError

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

_REACH = 128  # output periods on each side: the resampler's transition is then ±1.8 % of the rate
_KAISER_BETA = 14  # 135 dB, since hum and ECG are 10^4 times the signal
_CHUNK = 1 << 15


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
    if drooped and fs == rate_hz:
        return x_uv.copy()
    return _resample(x_uv, fs, rate_hz, lambda f: droop(f, rate_hz), drooped)


def droop_taps(rate_hz: int) -> Floats:
    """The filter that `sample` applies to input that has the converter's own rate."""
    return _taps(rate_hz, 1, _REACH, lambda f: droop(f, rate_hz), False)


def resample_ideally(x_uv: Floats, fs: float, rate_hz: float, drooped: bool = False) -> Floats:
    """Resample with no droop and no aliasing. With `drooped`, the droop that `x_uv` has is undone."""
    if fs == rate_hz and not drooped:
        return x_uv
    return _resample(x_uv, fs, rate_hz, lambda f: 1.0 * ((f < rate_hz / 2) | (fs == rate_hz)), drooped)


def noise_uv(count: int, rate_hz: int, gain: int, generator: np.random.Generator) -> Floats:
    white = generator.normal(0, NOISE_UV[rate_hz][gain], count + len(_NOISE_TAPS) - 1)
    return np.convolve(white, _NOISE_TAPS / np.linalg.norm(_NOISE_TAPS), "valid")


def quantise(x_uv: Floats, gain: int) -> Codes:
    steps = x_uv / step_uv(gain)
    return np.rint(np.clip(steps, MIN_CODE, MAX_CODE, out=steps), out=steps).astype(np.int32)


def _resample(x: Floats, fs: float, rate_hz: float, response: Callable[[Floats], Floats], drooped: bool) -> Floats:
    ratio = fs / rate_hz
    if ratio > 1000:
        raise SknaError(f"A sample rate of {fs:g} Hz is implausible for ECG. Check it, or decimate first.")
    # Where outputs fall between inputs, filter onto a finer grid, which a spline can then interpolate.
    on_grid = ratio == round(ratio)
    up = 1 if on_grid else math.ceil(8 / max(ratio, 1))
    reach = math.ceil(_REACH * max(ratio, 1))
    taps = _taps(fs, up, reach, response, drooped)

    out = np.empty(math.floor((len(x) - 1) / ratio + 1e-9) + 1)
    margin = reach + 32  # the spline needs some room too
    for first in range(0, len(out), _CHUNK):
        at = np.arange(first, min(first + _CHUNK, len(out))) * ratio
        low, high = int(at[0]) - margin, int(at[-1]) + margin + 1
        piece = x[max(low, 0) : high]
        piece = np.pad(piece, (max(-low, 0), max(high - len(x), 0)), "reflect", reflect_type="odd")
        offset = np.median(piece[::97])
        fine = np.zeros(len(piece) * up)
        fine[::up] = piece - offset
        fine = signal.oaconvolve(fine, taps, "same")
        at = (at - low) * up
        values = fine[at.astype(int)] if on_grid else ndimage.map_coordinates(fine, [at], order=5)
        out[first : first + _CHUNK] = values + offset
    return out


def _taps(fs: float, up: int, reach: int, response: Callable[[Floats], Floats], drooped: bool) -> Floats:
    """A filter at `up` times `fs`, which takes `reach` samples of the input on each side."""
    f = np.fft.rfftfreq(1 << (32 * reach * up).bit_length(), 1 / (fs * up))
    gains = response(f) * (f <= fs / 2)
    if drooped:
        gains /= droop(np.minimum(f, fs / 2), fs)
    taps = np.roll(np.fft.irfft(gains), reach * up)[: 2 * reach * up + 1]
    taps *= signal.windows.kaiser(len(taps), _KAISER_BETA)
    return taps * (up / taps.sum())
