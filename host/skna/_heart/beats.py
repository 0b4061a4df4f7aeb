"""Find heartbeats in one lead of any polarity. It looks both ways in time, unlike the board's detector."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, signal

from skna._checks import Floats, as_series
from skna._errors import SknaError, warn

Indices = NDArray[np.intp]

LOWEST_RATE_HZ = 100
_WORKING_HZ = 120
_BAND_HZ = (6, 24)  # above most of the T wave, and low enough for a wide ventricular beat
_ENERGY_S = 0.085
_REFRACTORY_S = 0.2
_BLOCK_S = 2.0  # holds a beat at any rate from 30 a minute
_CONTRAST = 4  # of a block's peak over its floor, where there are beats; noise has about 2.7
_LEAST_UV = 5
_SHARP_HZ = 12
_ARTEFACT, _SURE, _POSSIBLE = 12, 0.22, 0.07  # of the local beats' height
_CHUNK_S, _MARGIN_S = 2000, 30


def detect_beats(x_uv: ArrayLike, fs: float) -> Indices:
    """The sample indices of the QRS complexes, each at its largest deflection.

    Works at any rate from 100 Hz, and on inverted leads. Stretches of flat line, hum or plain noise give no beats. If
    there are none at all, a warning says that there is no heart rate.
    """
    if not LOWEST_RATE_HZ <= fs < np.inf:
        raise SknaError(f"Beats cannot be timed at a sample rate of {fs:g} Hz. Give {LOWEST_RATE_HZ} Hz or more.")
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
    times_s = peaks / rate_hz
    pitches_hz = _pitches_hz(band, peaks, rate_hz)
    own_wave = _is_own_wave(times_s, heights, pitches_hz)
    tall = (heights > _SURE * level) & (heights > np.minimum(4 * floor, 0.6 * level))
    # Beside large ectopic beats a normal one is small, but still sharp, and far above the floor.
    chosen = ~own_wave & (tall | ((heights > 0.1 * level) & (heights > 10 * floor) & (pitches_hz > _SHARP_HZ)))
    if np.count_nonzero(chosen) > 3:
        _drop_intruders(chosen, times_s, heights, _likeness(band, peaks, chosen, rate_hz))
        _fill_pauses(chosen, times_s, np.where(own_wave, 0, heights))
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
    beating = ndimage.median_filter(beating, 5, mode="mirror") if count > 2 else beating
    level = np.full(count, np.inf)
    if beating.any():
        level[beating] = ndimage.median_filter(tops[beating], 5, mode="mirror")
    block = np.minimum(peaks // size, count - 1)
    return level[block], np.minimum(floors, ndimage.median_filter(floors, 3, mode="mirror") * 2)[block]


def _repeats(blocks: Floats) -> NDArray[np.bool]:
    size = blocks.shape[1]
    spectra = np.fft.rfft(blocks - blocks.mean(axis=1, keepdims=True), 2 * size)
    correlation = np.fft.irfft(np.abs(spectra) ** 2)
    return correlation[:, size // 10 : size // 4].max(axis=1, initial=0) > 0.62 * correlation[:, 0]


def _pitches_hz(band: Floats, peaks: Indices, rate_hz: float) -> Floats:
    """The RMS frequency around each peak: about 8 Hz for P and T waves, and 14 for a narrow QRS."""
    half = round(0.06 * rate_hz)
    shapes = band.take(peaks[:, None] + np.arange(-half, half + 1), mode="clip")
    return np.linalg.norm(np.diff(shapes), axis=1) / np.linalg.norm(shapes, axis=1) * rate_hz / (2 * np.pi)


def _is_own_wave(times_s: Floats, heights: Floats, pitches_hz: Floats) -> NDArray[np.bool]:
    """A T wave soon after a much larger peak, or a P wave just before one."""
    own = np.zeros(len(times_s), bool)
    apart_s, ratios = np.diff(times_s), heights[1:] / heights[:-1]
    own[1:] = ratios < np.interp(apart_s, [0.26, 0.36, 0.46, 0.6], [0.7, 0.5, 0.22, 0])
    own[1:] |= (apart_s < 0.55) & (ratios < 0.33) & (pitches_hz[1:] < 0.65 * pitches_hz[:-1])
    own[:-1] |= (apart_s < 0.3) & (ratios > 2)
    return own


def _likeness(band: Floats, peaks: Indices, chosen: NDArray[np.bool], rate_hz: float) -> Floats:
    """For each chosen peak, its third best correlation with those around it. Beats recur; artefacts do not."""
    half, places = round(0.1 * rate_hz), peaks[chosen]
    shapes = band.take(places[:, None] + np.arange(-half - 1, half + 2), mode="clip")
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300
    count, reach = len(places), 12
    best = np.zeros((count, 2 * reach))
    for step in range(1, min(reach, count - 1) + 1):
        shifted = (shapes[step:, shift : shift + 2 * half + 1] for shift in range(3))
        alike = np.maximum.reduce([np.einsum("ij,ij->i", shapes[:-step, 1:-1], other) for other in shifted])
        best[:-step, step - 1], best[step:, reach + step - 1] = alike, alike
    likeness = np.zeros(len(peaks))
    likeness[chosen] = np.sort(best, axis=1)[:, -3]
    return likeness


def _usual_interval_s(times_s: Floats) -> Floats:
    """Around each interval. Pairs are averaged, so that bigeminy has one too."""
    intervals_s = np.diff(times_s)
    return ndimage.median_filter(ndimage.uniform_filter1d(intervals_s, 2), 17, mode="mirror")


def _drop_intruders(chosen: NDArray[np.bool], times_s: Floats, heights: Floats, likeness: Floats) -> None:
    """A peak without which the rhythm would be whole, and which is small or has a shape of its own."""
    for _ in range(3):
        places = np.flatnonzero(chosen)
        if len(places) < 4:
            return
        at_s, sizes = times_s[places], heights[places] / ndimage.median_filter(heights[places], 11, mode="mirror")
        usual_s, intervals_s = _usual_interval_s(at_s), np.diff(at_s)
        spare = intervals_s[:-1] + intervals_s[1:] < 1.3 * usual_s[1:]
        crowded = np.minimum(intervals_s[:-1], intervals_s[1:]) < np.minimum(0.4 * usual_s[1:], 0.3)
        merit = np.minimum(sizes[1:-1], 1) * np.maximum(likeness[places[1:-1]], 0)
        doubt = np.pad(np.where((spare | crowded) & (merit < 0.7), 1 - merit, 0), 2)
        worst = (doubt[1:-1] > doubt[:-2]) & (doubt[1:-1] >= doubt[2:])  # of neighbours, one in each round
        if not worst.any():
            return
        chosen[places[worst]] = False


def _fill_pauses(chosen: NDArray[np.bool], times_s: Floats, heights: Floats) -> None:
    """Look again where a beat is missing from the rhythm. A true pause holds only a P wave, which is far smaller."""
    places = np.flatnonzero(chosen)
    if len(places) < 4:
        return
    usual_s = _usual_interval_s(times_s[places])
    pauses = [(places[i], places[i + 1], usual_s[i]) for i in np.flatnonzero(np.diff(times_s[places]) > 1.5 * usual_s)]
    while pauses:
        before, after, interval_s = pauses.pop()
        at_s = times_s[before + 1 : after]
        room_s = np.minimum(at_s - times_s[before], times_s[after] - at_s)
        fitting = np.where(room_s > 0.5 * interval_s, heights[before + 1 : after], 0)
        if (
            times_s[after] - times_s[before] > 1.5 * interval_s
            and fitting.max(initial=0) > 0.15 * heights[[before, after]].min()
        ):
            best = before + 1 + int(fitting.argmax())
            chosen[best] = True
            pauses += [(before, best, interval_s), (best, after, interval_s)]


def _place(x: Floats, fs: float, rough: Indices) -> Indices:
    """On the deflection that is the larger in most beats, so that times do not hop between R and S."""
    if not rough.size:
        return rough
    half, smoothing = round(0.06 * fs), round(0.004 * fs) | 1
    shapes = x.take(rough[:, None] + np.arange(-half, half + 1), mode="clip")
    shapes -= np.linspace(shapes[:, 0], shapes[:, -1], 2 * half + 1, axis=1)
    shapes = ndimage.uniform_filter1d(shapes, smoothing, axis=1) if smoothing > 1 else shapes
    up, down = shapes.max(axis=1), -shapes.min(axis=1)
    bias = 3.0 if np.median(up) >= np.median(down) else 1 / 3  # an ectopic beat may still point the other way
    places = rough - half + np.where(bias * up >= down, shapes.argmax(axis=1), shapes.argmin(axis=1))
    return np.unique(np.clip(places, 0, len(x) - 1))
