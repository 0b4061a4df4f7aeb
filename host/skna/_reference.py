"""The published SKNA indices in float64: the reference that the board is held against.

Ref: Kong et al., "A Novel Approach to Characterize Dynamics of ECG-Derived Skin Nerve Activity via
Time-Varying Spectral Analysis", section II.
"""

import functools
import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, signal

from skna._bands import Band, check_band, default_bands
from skna._checks import Floats, as_series
from skna._errors import SknaError

WINDOW_S = 0.1
_STOP_BAND_DB = 60
_TRANSITION = 0.05  # of the band's width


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
    rectified = np.abs(_filtered(x_uv, fs, band_pass(fs, band)))
    if smoothing == "mean":
        return _mean(rectified, fs)
    keep = math.exp(-1 / (WINDOW_S * fs))
    start = keep * rectified[: _window(fs)].mean()
    return np.asarray(signal.lfilter([1 - keep], [1, -keep], rectified, zi=[start])[0])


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
    method : {"analytic"}
        A fixed band-pass, as on the board, where the paper sums VFCDM components.
    normalize : bool
        Scale the band to unit variance first, as the paper does. The result then has no unit.

    Returns
    -------
    ndarray
        In µV, as long as `x_uv`.
    """
    if method != "analytic":
        raise SknaError(f"There is no TVSKNA method {method!r}. Use 'analytic'.")
    taps = band_pass(fs, default_bands(fs).tvskna_hz[0] if band is None else band)
    # The Hilbert transform of the filter, not of the signal: that keeps each result local.
    analytic = _filtered(x_uv, fs, signal.hilbert(taps))
    envelope = _mean(np.abs(analytic), fs)
    if normalize:
        spread = analytic.real.std()
        if not spread:
            raise SknaError("The signal is flat in this band, so it has no variance. Use normalize=False.")
        envelope /= spread
    return envelope


def band_pass(fs: float, band: Band) -> Floats:
    """The Kaiser band-pass run forward and backward, as one centred filter."""
    check_band(band, fs)
    return _band_pass(float(fs), float(band[0]), float(band[1]))


@functools.lru_cache(maxsize=32)
def _band_pass(fs: float, low_hz: float, high_hz: float) -> Floats:
    count, beta = signal.kaiserord(_STOP_BAND_DB, _TRANSITION * (high_hz - low_hz) / (fs / 2))
    taps = signal.firwin(count, (low_hz, high_hz), window=("kaiser", beta), pass_zero=False, fs=fs)
    return np.asarray(signal.convolve(taps, taps))


def _filtered(x_uv: ArrayLike, fs: float, taps: NDArray[np.inexact]) -> NDArray[np.inexact]:
    x, reach = as_series(x_uv, fs=fs), len(taps) // 2
    if len(x) <= reach:
        raise SknaError(
            f"The signal is too short: {len(x)} samples, where the filter of this band needs {reach + 1} "
            f"({(reach + 1) / fs:.2f} s). Give a longer one."
        )
    padded = np.pad(x, reach, "reflect", reflect_type="odd")
    padded -= x[0]  # an electrode offset is 10^5 times the signal, and would leak through the stop band
    return np.asarray(signal.oaconvolve(padded, taps, "valid"))


def _window(fs: float) -> int:
    return int(WINDOW_S * fs + 1e-6)


def _mean(magnitude: NDArray[np.floating], fs: float) -> Floats:
    mean: Floats = ndimage.uniform_filter1d(magnitude, _window(fs))
    return np.maximum(mean, 0, out=mean)  # a running sum can end a rounding error below zero
