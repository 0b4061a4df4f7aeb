"""Variable-frequency complex demodulation (VFCDM), written from the published equations.

Ref: Kong et al., "A Novel Approach to Characterize Dynamics of ECG-Derived Skin Nerve Activity via
Time-Varying Spectral Analysis", equations 1 to 11.

Its authors hold US patent 8,858,450 on VFCDM, and license their own code for non-commercial research only.
None of that code is used here.

Frequencies are fractions of the sample rate, so one set of filters serves every rate.
"""

import functools
import math
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from skna.core import Band, Floats, SknaError, check_band

COMPONENTS = 12
WIDTH = 0.04  # component k spans k to k + 1 times this

# The paper assumes ideal filters. These are Kaiser designs, with a transition of 0.01 for the two low-passes.
_FIRST_REACH, _FIRST_DB = 390, 120  # the ECG below the band is 10^3 times the signal
_SECOND_REACH, _SECOND_DB = 181, 60
_HILBERT_REACH, _HILBERT_DB = 89, 80
VFCDM_REACH = _FIRST_REACH + _SECOND_REACH + _HILBERT_REACH  # samples on each side that a result depends on

_SLACK = 0.025  # by which a component may overstep an edge of the band: an ADS1299's clock is so far off at most
_EXACT = 0.01  # an edge within this of the one asked for needs no warning
_BLOCK = 1 << 14
_MOST_THREADS = 8

Spectrum = NDArray[np.complexfloating]


def components(fs: float, band: Band) -> tuple[range, str]:
    """The numbers of the components that lie within `band`, and a warning if they do not fill it."""
    check_band(band, fs)
    width_hz = WIDTH * fs
    numbers = range(
        math.ceil(band[0] * (1 - _SLACK) / width_hz), min(math.floor(band[1] * (1 + _SLACK) / width_hz), COMPONENTS)
    )
    remedy = (
        f"Give a band whose edges are multiples of {width_hz:g} Hz, up to {COMPONENTS * width_hz:g} Hz, "
        "resample the signal, or use the method 'analytic'."
    )
    if not numbers:
        raise SknaError(f"At {fs:g} Hz, no VFCDM component fits into the band {band[0]:g}-{band[1]:g} Hz. {remedy}")
    low_hz, high_hz = numbers.start * width_hz, numbers.stop * width_hz
    if max(abs(low_hz / band[0] - 1), abs(high_hz / band[1] - 1)) <= _EXACT:
        return numbers, ""
    return numbers, (
        f"At {fs:g} Hz, this TVSKNA is of {low_hz:g}-{high_hz:g} Hz: those are the VFCDM components that fit into "
        f"the band {band[0]:g}-{band[1]:g} Hz. {remedy}"
    )


def reconstruct(padded: Floats, numbers: range) -> tuple[Floats, Floats]:
    """The sum of these components, and its instantaneous amplitude, without the REACH samples at each end."""
    count, step = len(padded) - 2 * VFCDM_REACH, _BLOCK - 2 * VFCDM_REACH
    total, amplitude = np.empty(count), np.empty(count)

    def fill(first: int) -> None:
        end = min(first + step, count)
        inner = slice(VFCDM_REACH, VFCDM_REACH + end - first)
        # The convolutions are circular; what wraps around stays within the margins.
        spectrum = fft.fft(padded[first : first + _BLOCK], _BLOCK)
        summed = np.zeros(_BLOCK)
        for number in numbers:
            summed += _component(spectrum, number)
        quadrature = fft.irfft(fft.rfft(summed) * _hilbert())
        total[first:end] = summed[inner]
        amplitude[first:end] = np.hypot(summed[inner], quadrature[inner])  # equation 11

    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        list(pool.map(fill, range(0, count, step)))  # which raises what a thread raised
    return total, amplitude


def _component(spectrum: Spectrum, number: int) -> Floats:
    # First pass, equations 2 to 5. To shift down, low-pass and shift back is to filter with the shifted low-pass.
    analytic = fft.ifft(spectrum * _first_pass(number), overwrite_x=True)
    # Second pass, equations 7 and 8. The integral of the instantaneous frequency is the phase of `analytic`,
    # so demodulating the component along it leaves its magnitude. That is low-passed, and put back on the carrier.
    magnitude = np.abs(analytic)
    carrier = np.divide(analytic.real, magnitude, out=np.zeros(_BLOCK), where=magnitude > 0)
    return carrier * fft.irfft(fft.rfft(magnitude) * _second_pass())


@functools.cache
def _first_pass(number: int) -> Spectrum:
    lags, window = _kaiser(_FIRST_REACH, _FIRST_DB)
    # All share one window, so neighbours add up to a gain of one where they overlap. The 2 is that of equation 4.
    taps = 2 * WIDTH * np.sinc(WIDTH * lags) * window * np.exp(2j * np.pi * (number + 0.5) * WIDTH * lags)
    return _response(taps - window * taps.sum() / window.sum())  # with no gain at all for an electrode's offset


@functools.cache
def _second_pass() -> Spectrum:
    lags, window = _kaiser(_SECOND_REACH, _SECOND_DB)
    taps = np.sinc(WIDTH / 2 * lags) * window
    return _response(taps / taps.sum())[: _BLOCK // 2 + 1]


@functools.cache
def _hilbert() -> Spectrum:
    """Equation 9 under a window, which keeps each result local. It is flat from 0.02 to 0.48."""
    lags, window = _kaiser(_HILBERT_REACH, _HILBERT_DB)
    taps = np.divide(2 / np.pi * window, lags, out=np.zeros(len(lags)), where=lags % 2 == 1)
    return _response(taps)[: _BLOCK // 2 + 1]


def _kaiser(reach: int, stop_band_db: float) -> tuple[NDArray[np.integer], Floats]:
    return np.arange(-reach, reach + 1), signal.windows.kaiser(2 * reach + 1, signal.kaiser_beta(stop_band_db))


def _response(taps: NDArray[np.inexact]) -> Spectrum:
    """Of a filter centred on lag zero."""
    return fft.fft(np.roll(np.pad(taps, (0, _BLOCK - len(taps))), -(len(taps) // 2)))
