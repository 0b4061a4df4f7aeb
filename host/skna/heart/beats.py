"""Find heartbeats in one lead of any polarity. It looks both ways in time, unlike the board's detector."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, signal

from skna.core import Floats, SknaError, as_series, warn
from skna.heart.beat_choice import Peaks, choose_beats

Indices = NDArray[np.intp]

LOWEST_ECG_RATE_HZ = 100
_WORKING_HZ = 120
_BAND_HZ = (6, 30)  # above most of the T wave, and low enough for a wide ventricular beat
_ENERGY_S = 0.085
_REFRACTORY_S = 0.2
_BLOCK_S = 2.0  # holds a beat at any rate from 30 a minute
_CONTRAST = 4  # of a block's peak over its floor, where there are beats; noise has about 2.7
_LEAST_UV = 5
_ARTEFACT, _POSSIBLE = 12, 0.07  # of the local beats' height
_ALIKE = 0.8  # the correlation of a beat with the usual one
_CHUNK_S, _MARGIN_S = 2000, 30


def detect_beats(x_uv: ArrayLike, fs: float) -> Indices:
    """The sample indices of the QRS complexes, each at the largest deflection of its shape.

    Works at any rate from 100 Hz, and on inverted leads. Stretches of flat line, hum or plain noise give no beats. If
    there are none at all, a warning says that there is no heart rate.
    """
    if not LOWEST_ECG_RATE_HZ <= fs < np.inf:
        raise SknaError(f"Beats cannot be timed at a sample rate of {fs:g} Hz. Give {LOWEST_ECG_RATE_HZ} Hz or more.")
    beats = beats_in(as_series(x_uv, fs=fs), fs)
    if not beats.size:
        warn("No heart rate: the signal has no beats. Check the channel, its unit and its electrodes.")
    return beats


def beats_in(x: Floats, fs: float) -> Indices:
    """For finite samples; half an hour at a time."""
    size, margin = round(_CHUNK_S * fs), round(_MARGIN_S * fs)
    found = [np.empty(0, np.intp)]
    for first in range(0, len(x), size):
        low = max(first - margin, 0)
        beats = low + _detect(x[low : first + size + margin], fs)
        after = found[-1][-1] + _REFRACTORY_S * fs / 2 if found[-1].size else -1
        found.append(beats[(beats > max(after, first - margin / 100)) & (beats < first + size)])
    return np.concatenate(found)


def _detect(x: Floats, fs: float) -> Indices:
    factor = max(int(fs // _WORKING_HZ), 1)
    rate_hz = fs / factor
    if len(x) < fs:
        return np.empty(0, np.intp)
    band = _band(x, factor, rate_hz)
    energy = ndimage.uniform_filter1d(band * band, round(_ENERGY_S * rate_hz) | 1)
    envelope = np.sqrt(np.maximum(energy, 0, out=energy), out=energy)
    peaks = signal.find_peaks(envelope, distance=round(_REFRACTORY_S * rate_hz))[0]
    level, floor = _local_levels(envelope, peaks, round(_BLOCK_S * rate_hz))
    heights = envelope[peaks]
    possible = (
        (heights > _POSSIBLE * level)
        & (heights > 2.5 * floor)
        & (heights > _LEAST_UV / 2)
        & (heights < _ARTEFACT * level)
    )
    peaks, heights, level, floor = (values[possible] for values in (peaks, heights, level, floor))
    shapes = _around(band, peaks, round(0.1 * rate_hz) + 1)
    chosen = choose_beats(Peaks(peaks / rate_hz, heights, level, floor, _pitches_hz(band, peaks, rate_hz), shapes))
    return _place(x, fs, peaks[chosen] * factor + factor // 2)


def _band(x: Floats, factor: int, rate_hz: float) -> Floats:
    count = len(x) // factor
    # Two means in a row, so that neither muscle nor the harmonics of hum fold into the band.
    blocks = x[: count * factor].reshape(count, factor)
    rising = np.arange(factor) + 0.5
    coarse = blocks @ np.full(factor, 1 / factor)
    tilt = blocks @ ((rising - factor / 2) / factor**2 / 2)
    coarse[1:-1] += tilt[:-2] - tilt[2:]
    sos = signal.butter(2, _BAND_HZ, "bandpass", fs=rate_hz, output="sos")
    band = signal.sosfiltfilt(sos, coarse - coarse[0], padtype="even", padlen=min(round(rate_hz), count - 1))
    return ndimage.correlate1d(band, _hum_taps(rate_hz))


def _hum_taps(rate_hz: float) -> Floats:
    """Zeros at 50 and 60 Hz."""
    one, other = (np.array([1, -2 * np.cos(2 * np.pi * f_hz / rate_hz), 1]) for f_hz in (50, 60))
    taps = np.convolve(one, other)
    return taps / taps.sum()


def _local_levels(envelope: Floats, peaks: Indices, size: int) -> tuple[Floats, Floats]:
    """At each peak: the height of the beats around it, or infinity where there are none; and the floor between them."""
    count = max(len(envelope) // size, 1)
    blocks = envelope[: count * size].reshape(count, -1)
    tops, some = blocks.max(axis=1), np.sort(blocks[:, ::3], axis=1)
    floors = some[:, some.shape[1] // 5]
    beating = (tops > _CONTRAST * floors) & (tops > _LEAST_UV)
    # A fast rhythm leaves no floor between its beats; but unlike noise, it repeats.
    doubtful = np.flatnonzero(~beating & (tops > _LEAST_UV) & (tops > 1.5 * floors))
    beating[doubtful] = _repeats(blocks[doubtful])
    floors[doubtful] = np.where(beating[doubtful], np.minimum(floors[doubtful], tops[doubtful] / 6), floors[doubtful])
    steady = ndimage.median_filter(beating, 5, mode="mirror") if count > 2 else beating
    level = np.full(count, np.inf)
    if (sure := np.flatnonzero(steady & beating)).size:
        usual = np.interp(np.arange(count), sure, ndimage.median_filter(tops[sure], 5, mode="mirror"))
        alone = beating & (tops > usual / 2) & (tops < 2 * usual)  # a beat between two long pauses
        level = np.where(steady | alone, usual, np.inf)
    block = np.minimum(peaks // size, count - 1)
    return level[block], np.minimum(floors, ndimage.median_filter(floors, 3, mode="mirror") * 2)[block]


def _repeats(blocks: Floats) -> NDArray[np.bool]:
    size = blocks.shape[1]
    spectra = np.fft.rfft(blocks - blocks.mean(axis=1, keepdims=True), 2 * size)
    correlation = np.fft.irfft(np.abs(spectra) ** 2)
    return correlation[:, size // 10 : size // 4].max(axis=1, initial=0) > 0.62 * correlation[:, 0]


def _around(values: Floats, places: Indices, half: int) -> Floats:
    return values.take(places[:, None] + np.arange(-half, half + 1), mode="clip")


def _pitches_hz(band: Floats, peaks: Indices, rate_hz: float) -> Floats:
    shapes = _around(band, peaks, round(0.06 * rate_hz))
    return np.linalg.norm(np.diff(shapes), axis=1) / np.linalg.norm(shapes, axis=1) * rate_hz / (2 * np.pi)


def _place(x: Floats, fs: float, rough: Indices) -> Indices:
    """On the deflection that is the larger in most beats, so that times do not hop between R and S."""
    if not rough.size:
        return rough
    half, smoothing = round(0.06 * fs), round(0.004 * fs) | 1
    shapes = _around(x, rough, half)
    shapes -= np.linspace(shapes[:, 0], shapes[:, -1], 2 * half + 1, axis=1)
    shapes = ndimage.uniform_filter1d(shapes, smoothing, axis=1) if smoothing > 1 else shapes
    up, down = shapes.max(axis=1), -shapes.min(axis=1)
    bias = 3.0 if np.median(up) >= np.median(down) else 1 / 3  # an ectopic beat may still point the other way
    places = rough - half + np.where(bias * up >= down, shapes.argmax(axis=1), shapes.argmin(axis=1))
    return np.unique(np.clip(_align(x, fs, places), 0, len(x) - 1))


def _align(x: Floats, fs: float, places: Indices) -> Indices:
    """Shift each beat of the usual shape to where it fits that best. The two tips of a notched QRS vie for height."""
    half, reach = round(0.05 * fs), round(0.025 * fs)
    shapes = _around(x, places, half + reach)
    some = _level(shapes[:: len(places) // 200 + 1, reach:-reach])
    usual = _level(np.median(some, axis=0, keepdims=True))[0]
    fits = np.einsum("ijk,k->ij", np.lib.stride_tricks.sliding_window_view(shapes, len(usual), axis=1), usual)
    shifts = fits.argmax(axis=1) - reach
    sizes = np.linalg.norm(_level(_around(x, places + shifts, half)), axis=1) * np.linalg.norm(usual)
    alike = fits.max(axis=1) > _ALIKE * sizes
    if not alike.any():
        return places
    return places + alike * (shifts - round(float(np.median(shifts[alike]))))


def _level(shapes: Floats) -> Floats:
    """Without the mean and the slope of each row."""
    ramp = np.linspace(-1, 1, shapes.shape[1])
    slopes = np.einsum("ij,j->i", shapes, ramp / np.sum(ramp**2))
    return shapes - shapes.mean(axis=1, keepdims=True) - slopes[:, None] * ramp
