"""The published SKNA indices in float64: the reference that the board is held against.

Ref: Kong et al., "A Novel Approach to Characterize Dynamics of ECG-Derived Skin Nerve Activity via
Time-Varying Spectral Analysis", section II.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, ndimage, signal

from skna.core import Band, Floats, SknaError, as_series, check_band, default_bands, warn
from skna.nerve import vfcdm as _vfcdm

WINDOW_S = 0.1
_STOP_BAND_DB = 60
_TRANSITION = 0.05  # of the band's width
_BATCH = 1 << 16  # samples transformed at once: they stay in the processor's cache


def iskna(
    x_uv: ArrayLike, fs: float, band: Band | None = None, *, smoothing: Literal["mean", "leaky"] = "mean"
) -> Floats:
    """Integrated SKNA: a zero-phase band-pass, the absolute value, and a centred mean over 100 ms.

    Parameters
    ----------
    x_uv : array_like
        One channel of ECG, in µV.
    fs : float
        Its sample rate in Hz, 500 or more.
    band : (float, float), optional
        In Hz. By default 500-1000 above 2240 Hz, 250-480 above 960 Hz, and otherwise 150-240.
    smoothing : {"mean", "leaky"}
        "leaky" is the neuECG integrator, with a time constant of 100 ms. It lags; the mean does not.

    Returns
    -------
    ndarray
        In µV, as long as `x_uv`. The first and last half second rest partly on a reflection of the signal.
    """
    if smoothing not in ("mean", "leaky"):
        raise SknaError(f"There is no smoothing {smoothing!r}. Use 'mean' or 'leaky'.")
    band = default_bands(fs).iskna_hz if band is None else band
    return smooth(rectify(x_uv, fs, band), fs, smoothing)


def tvskna(
    x_uv: ArrayLike, fs: float, band: Band | None = None, method: str = "analytic", normalize: bool = False
) -> Floats:
    """Time-varying SKNA: the magnitude of the band's analytic signal, and a centred mean over 100 ms.

    Parameters
    ----------
    x_uv : array_like
        One channel of ECG, in µV.
    fs : float
        Its sample rate in Hz, 500 or more.
    band : (float, float), optional
        In Hz. By default 160-1120 above 2240 Hz, 160-480 above 960 Hz, and otherwise 160-240.
    method : {"analytic", "vfcdm"}
        "analytic" is a fixed band-pass, as on the board. "vfcdm" is the paper's sum of those VFCDM components, each
        0.04 `fs` wide, that lie within the band; it warns if they do not fill it. The paper's authors hold
        US patent 8,858,450 on VFCDM: see docs/complexity.md.
    normalize : bool
        Scale the band to unit variance first, as the paper does. The result then has no unit.

    Returns
    -------
    ndarray
        In µV, as long as `x_uv`.
    """
    if method not in ("analytic", "vfcdm"):
        raise SknaError(f"There is no TVSKNA method {method!r}. Use 'analytic' or 'vfcdm'.")
    band = default_bands(fs).tvskna_hz[0] if band is None else band
    in_band, magnitude = demodulate(x_uv, fs, band, method)
    envelope = smooth(magnitude, fs)
    if normalize:
        spread = in_band.std()
        if not spread:
            raise SknaError("The signal is flat in this band, so it has no variance. Use normalize=False.")
        envelope /= spread
    return envelope


@dataclass(frozen=True)
class Vfcdm:
    """Each step from a signal to its TVSKNA."""

    bands_hz: list[Band]
    components: list[Floats]
    summed: range  # the numbers of those that lie within the band
    total: Floats
    amplitude: Floats
    envelope: Floats


def decompose(x_uv: ArrayLike, fs: float, band: Band) -> Vfcdm:
    padded, numbers = _padded(x_uv, fs, _vfcdm.VFCDM_REACH), range(_vfcdm.COMPONENTS)
    bands_hz = [(number * _vfcdm.WIDTH * fs, (number + 1) * _vfcdm.WIDTH * fs) for number in numbers]
    components = [_vfcdm.reconstruct(padded, range(number, number + 1))[0] for number in numbers]
    summed = _vfcdm.components(fs, band)[0]
    total, amplitude = _vfcdm.reconstruct(padded, summed)
    return Vfcdm(bands_hz, components, summed, total, amplitude, smooth(amplitude, fs))


def rectify(x_uv: ArrayLike, fs: float, band: Band) -> Floats:
    filtered = filtered_by(x_uv, fs, band_pass(fs, band))
    return np.abs(filtered, out=filtered)


def demodulate(x_uv: ArrayLike, fs: float, band: Band, method: str) -> tuple[Floats, Floats]:
    """The signal in the band, and its instantaneous amplitude."""
    if method == "vfcdm":
        numbers, misfit = _vfcdm.components(fs, band)
        if misfit:
            warn(misfit)
        return _vfcdm.reconstruct(_padded(x_uv, fs, _vfcdm.VFCDM_REACH), numbers)
    # The Hilbert transform of the filter, not of the signal: that keeps each result local.
    analytic = filtered_by(x_uv, fs, signal.hilbert(band_pass(fs, band)))
    return analytic.real, np.abs(analytic)


def band_pass(fs: float, band: Band) -> Floats:
    """The Kaiser band-pass run forward and backward, as one centred filter."""
    check_band(band, fs)
    return _band_pass(float(fs), float(band[0]), float(band[1]))


@functools.lru_cache(maxsize=32)
def _band_pass(fs: float, low_hz: float, high_hz: float) -> Floats:
    count, beta = signal.kaiserord(_STOP_BAND_DB, _TRANSITION * (high_hz - low_hz) / (fs / 2))
    taps = signal.firwin(count, (low_hz, high_hz), window=("kaiser", beta), pass_zero=False, fs=fs)
    return np.asarray(signal.convolve(taps, taps))


def _padded(x_uv: ArrayLike, fs: float, reach: int) -> Floats:
    x = as_series(x_uv, fs=fs)
    if len(x) <= reach:
        raise SknaError(
            f"The signal is too short: {len(x)} samples, where the filter of this band needs {reach + 1} "
            f"({(reach + 1) / fs:.2f} s). Give a longer one."
        )
    padded = np.pad(x, reach, "reflect", reflect_type="odd")
    padded -= x[0]  # an electrode offset is 10^5 times the signal, and would leak through the stop band
    return padded


def filtered_by(x_uv: ArrayLike, fs: float, taps: NDArray[Any]) -> NDArray[Any]:
    """Overlap-save, a batch of frames at a time. `taps` is odd in length, and real or complex like the result."""
    padded, overlap = _padded(x_uv, fs, len(taps) // 2), len(taps) - 1
    size = 1 << min(6 * overlap, len(padded)).bit_length()
    step = size - overlap
    result = np.empty(len(padded) - overlap, taps.dtype)
    parts = [(result.real, fft.rfft(taps.real, size))]
    if np.iscomplexobj(taps):
        parts.append((result.imag, fft.rfft(taps.imag, size)))
    batch = step * max(_BATCH // size, 4)  # the FFT works on several frames abreast
    for first in range(0, len(result), batch):
        piece = padded[first : first + batch + overlap]
        count = len(piece) - overlap
        if count % step:
            piece = np.pad(piece, (0, -count % step))
        spectra = fft.rfft(np.lib.stride_tricks.sliding_window_view(piece, size)[::step])
        for part, response in parts:
            part[first : first + count] = fft.irfft(spectra * response)[:, overlap:].ravel()[:count]
    return result


def _window(fs: float) -> int:
    return int(WINDOW_S * fs + 1e-6)


def smooth(magnitude: Floats, fs: float, smoothing: str = "mean") -> Floats:
    if smoothing == "leaky":
        keep = math.exp(-1 / (WINDOW_S * fs))
        start = keep * magnitude[: _window(fs)].mean()
        return np.asarray(signal.lfilter([1 - keep], [1, -keep], magnitude, zi=[start])[0])
    mean: Floats = ndimage.uniform_filter1d(magnitude, _window(fs))
    return np.maximum(mean, 0, out=mean)  # a running sum can end a rounding error below zero
