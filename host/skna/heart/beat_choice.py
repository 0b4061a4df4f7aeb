"""Which peaks of a lead's energy are beats: by their height, their sharpness, their shape and the rhythm."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from skna.core import Floats

_SURE = 0.22  # of the local beats' height
_SHARP_HZ = 12.5


@dataclass(frozen=True)
class Peaks:
    places: NDArray[np.intp]  # in the lead
    times_s: Floats
    heights: Floats
    levels: Floats  # the height of the beats around each
    floors: Floats  # the energy between those beats
    pitches_hz: Floats  # the RMS frequency: about 8 Hz for P and T waves, and 15 for a narrow QRS
    shapes: Floats  # (peak, sample), 0.1 s to each side and one sample more


def choose_beats(peaks: Peaks) -> NDArray[np.bool]:
    heights, levels, floors = peaks.heights, peaks.levels, peaks.floors
    own_wave = _is_own_wave(peaks)
    tall = (heights > _SURE * levels) & (heights > np.minimum(4 * floors, 0.6 * levels))
    # Beside large ectopic beats a normal one is small, but still sharp.
    sharp = (heights > 0.1 * levels) & (heights > 4 * floors) & (peaks.pitches_hz > _SHARP_HZ)
    chosen: NDArray[np.bool] = ~own_wave & (tall | sharp)
    if np.count_nonzero(chosen) > 3:
        _drop_intruders(chosen, peaks)
        _fill_pauses(chosen, peaks.times_s, np.where(own_wave, 0, heights))
    return chosen


def _is_own_wave(peaks: Peaks) -> NDArray[np.bool]:
    """A T wave soon after a larger or sharper peak, or a P wave just before a much larger one."""
    apart_s = np.diff(peaks.times_s)
    size, pitch = (values[1:] / values[:-1] for values in (peaks.heights, peaks.pitches_hz))
    smaller = size < np.interp(apart_s, [0.26, 0.36, 0.46, 0.6], [0.7, 0.5, 0.22, 0])
    as_sharp = (apart_s > 0.25) & (pitch > 0.9) & (size > 0.37)  # the next beat of a fast rhythm
    # After a small QRS, the T wave may be the taller of the two.
    blunter = (pitch < np.interp(apart_s, [0.26, 0.3, 0.36, 0.42], [0.72, 0.62, 0.6, 0])) & (size < 3)
    late = (apart_s < 0.55) & (size < 0.33) & (pitch < 0.65)
    own = np.zeros(len(peaks.times_s), bool)
    own[1:] = (smaller & ~as_sharp) | blunter | late
    # But the beats around have a like T wave, and no like ectopic beat.
    parents = np.flatnonzero(~own[:-1])
    usual = np.full(len(size), np.inf)
    usual[parents] = ndimage.median_filter(np.where(own[1:], size, 0)[parents], 5, mode="mirror")
    certain = (apart_s < 0.29) | (smaller & ((apart_s < 0.34) | (size < 0.3)))
    own[1:] &= certain | (size < 2 * usual)
    own[:-1] |= (size > 2) & (apart_s < np.where(pitch > 1.1, 0.38, 0.3)) & ~own[1:]
    return own


def _likeness(shapes: Floats) -> Floats:
    """Each shape's third best correlation with those around it. Beats recur; artefacts do not."""
    shapes = shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300)
    (count, width), reach = shapes.shape, 12
    best = np.zeros((count, 2 * reach))
    for step in range(1, min(reach, count - 1) + 1):
        shifted = (shapes[step:, shift : shift + width - 2] for shift in range(3))
        alike = np.maximum.reduce([np.einsum("ij,ij->i", shapes[:-step, 1:-1], other) for other in shifted])
        best[:-step, step - 1], best[step:, reach + step - 1] = alike, alike
    return np.sort(best, axis=1)[:, -3]


def _relative(values: Floats) -> Floats:
    return values / ndimage.median_filter(values, 11, mode="mirror")


def usual_interval_s(times_s: Floats) -> Floats:
    """Around each interval. Pairs are averaged, so that bigeminy has one too."""
    intervals_s = np.diff(times_s)
    return ndimage.median_filter(ndimage.uniform_filter1d(intervals_s, 2), 17, mode="mirror")


def _drop_intruders(chosen: NDArray[np.bool], peaks: Peaks) -> None:
    """A peak without which the rhythm would be whole, and which is small or has a shape of its own."""
    likeness = np.zeros(len(chosen))
    likeness[chosen] = _likeness(peaks.shapes[chosen])
    for _ in range(3):
        places = np.flatnonzero(chosen)
        if len(places) < 4:
            return
        inner, at_s = places[1:-1], peaks.times_s[places]
        size, pitch = (_relative(values[places])[1:-1] for values in (peaks.heights, peaks.pitches_hz))
        usual_s, intervals_s = usual_interval_s(at_s)[1:], np.diff(at_s)
        room_s = np.minimum(intervals_s[:-1], intervals_s[1:])
        spare = (intervals_s[:-1] + intervals_s[1:] < 1.3 * usual_s) | (room_s < np.minimum(0.4 * usual_s, 0.3))
        twin = (likeness[inner] > 0.93) & (pitch > 0.92) & (size > 0.4)
        # On a quiet baseline, a full-sized stranger is an interpolated ectopic beat.
        quiet = (peaks.heights[inner] > 15 * peaks.floors[inner]) & (size > 0.7) & (room_s > 0.35)
        merit = np.minimum(size, 1) * np.maximum(likeness[inner], 0)
        doubt = np.pad(np.where(spare & (merit < 0.7) & ~twin & ~quiet, 1 - merit, 0), 2)
        worst = (doubt[1:-1] > doubt[:-2]) & (doubt[1:-1] >= doubt[2:])  # of neighbours, one in each round
        if not worst.any():
            return
        chosen[places[worst]] = False


def _fill_pauses(chosen: NDArray[np.bool], times_s: Floats, heights: Floats) -> None:
    """Look again where a beat is missing from the rhythm. A true pause holds only a P wave, which is far smaller."""
    places = np.flatnonzero(chosen)
    if len(places) < 4:
        return
    usual_s = usual_interval_s(times_s[places])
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
