"""Beats in noise, where a moving electrode makes peaks that are as tall as the QRS and may even recur.

Each place that could be a beat gets a score: the logarithm of its odds, from its fit to the shapes of the quieter
beats. The beats are then the chain of places with the highest sum of scores and of the odds of its intervals.
"""

import operator

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from skna.core import Floats
from skna.heart.beat_choice import usual_interval_s
from skna.heart.beat_peaks import REFRACTORY_S, Energy
from skna.heart.beat_shapes import Shape, crest, learn_shapes
from skna.heart.lead import Indices, Lead

_NOISY, _TOO_NOISY_TO_LEARN = 0.09, 0.12  # the floor, over the height of the beats
_FEWEST_BEATS = 8
_SHAPE_S, _MOST_SHAPES = 0.11, 4
_SIZES, _SIZE_SD = np.array([0.6, 0.72, 0.85, 1, 1.17, 1.4]), 0.25  # of a beat against its shape; of the logarithm
_FREEDOM, _TAILS = 10, 3  # independent values in a shape; and the degrees of freedom of the noise's t distribution
_PRIOR, _LEAST_SCORE, _CERTAIN = -3, -3, 30
_SAME_PEAK_S, _OUTCLASSED = 0.045, 3  # of two rivals for one beat, rhythm seldom helps one that is so far behind
_RATIOS = np.linspace(-2, 2, 201)  # the logarithm of an interval over the usual one
_BREAK = -7  # the score of any interval that does not fit the rhythm
_LOOK_BACK, _ROUNDS = 7, 3


def track_through_noise(lead: Lead, energy: Energy, beats: Indices, peaks: Indices) -> Indices:
    """`beats` were chosen among `peaks` by their energy alone. They stand, wherever the lead is quiet."""
    if len(beats) < _FEWEST_BEATS:
        return beats
    floors, heights = ndimage.median_filter(energy.floors, 5, mode="mirror"), _usual_heights(energy, beats)
    noise = ndimage.maximum_filter1d(floors / heights, 3)
    noisy = noise > _NOISY
    if not noisy.any():
        return beats
    of_beats = noise[energy.block_of(beats)]
    limit = max(_NOISY, _of_the_quietest(of_beats))
    quiet = of_beats <= limit

    most = _MOST_SHAPES if limit < _TOO_NOISY_TO_LEARN else 1  # a second shape could be an artefact's
    shapes = learn_shapes(lead.whitened, beats[quiet], lead.count(_SHAPE_S), most)
    peaks = peaks[noisy[energy.block_of(peaks)]]
    blocks = energy.block_of(peaks)
    strangers = _stranger_scores(np.minimum(energy.envelope[peaks], 1.2 * heights[blocks]), floors[blocks])
    stand = of_beats <= _NOISY
    beside = stand & ndimage.binary_dilation(~stand)  # the chain starts from these, and ends in them
    found = [
        (peaks, strangers),
        (beats[beside], np.full(beside.sum(), _CERTAIN)),
        *_shape_scores(lead.whitened, shapes, energy, noisy),
    ]
    places, scores = _best_nearby(found, lead.rate_hz)

    rhythm = _rhythm_scores(beats / lead.rate_hz, quiet[1:] & quiet[:-1])
    return _settle(beats, beats[stand & ~beside], places, scores, rhythm, lead.rate_hz)


def _of_the_quietest(noise: Floats) -> float:
    """The most noise among the quietest fifth of the beats, or the quietest 20."""
    return float(np.sort(noise)[: max(len(noise) // 5, 20) + 1][-1])


def _usual_heights(energy: Energy, beats: Indices) -> Floats:
    """In each block. Artefacts among the beats raise it, so only a great rise above that of the whole counts."""
    heights = energy.envelope[beats]
    local = ndimage.median_filter(heights, min(61, len(beats)), mode="mirror")
    local = np.where(local > 2 * np.median(heights), local, np.minimum(local, np.median(heights)))
    return np.interp(np.arange(len(energy.blocks)), energy.block_of(beats), local)


def _stranger_scores(heights: Floats, floors: Floats) -> Floats:
    """Of peaks with no known shape, such as a rare ectopic beat. Artefacts reach about 7 times the floor."""
    return np.minimum(1.2 + 5 * np.log(heights / (7 * floors + 1e-30)), 6)


def _shape_scores(
    sharp: Floats, shapes: list[Shape], energy: Energy, noisy: NDArray[np.bool]
) -> list[tuple[Indices, Floats]]:
    """For each shape, the places that fit it.

    The noise has heavy tails, so what counts is the share of the energy there that the shape explains. A large
    artefact that merely resembles a beat leaves most of its own.
    """
    origins = energy.places_in(noisy)
    joined, width = sharp[origins], len(shapes[0].values)
    totals = ndimage.uniform_filter1d(joined * joined, width) * width
    background = _background(totals, energy.blocks.shape[1])
    found = []
    for shape in shapes:
        own = shape.values @ shape.values
        sizes = np.correlate(joined, shape.values / own, "same")
        middle = sizes[1:-1]
        tops = np.flatnonzero((middle > 0.35) & (middle > sizes[:-2]) & (middle >= sizes[2:])) + 1
        size = crest(sizes[tops - 1], sizes[tops], sizes[tops + 1])[1][:, None]
        base = _TAILS / _FREEDOM * np.interp(tops, *background)[:, None] + 0.02 * own
        left = np.maximum(totals[tops, None] - (2 * size - _SIZES) * _SIZES * own, 0)
        fits = (_TAILS + _FREEDOM) / 2 * np.log((base + totals[tops, None]) / (base + left))
        scores = (fits - (np.log(_SIZES) / _SIZE_SD) ** 2 / 2).max(axis=1)
        found.append((origins[tops], scores + _PRIOR + np.log(shape.share / shapes[0].share) / 2))
    return found


def _background(totals: Floats, size: int) -> tuple[Floats, Floats]:
    """The middle of each block, and the energy between its beats."""
    some = np.sort(totals[: len(totals) // size * size].reshape(-1, size)[:, ::6], axis=1)
    levels = ndimage.median_filter(some[:, round(0.35 * some.shape[1])], 3, mode="mirror")
    return (np.arange(len(levels)) + 0.5) * size, levels


def _best_nearby(found: list[tuple[Indices, Floats]], rate_hz: float) -> tuple[Indices, Floats]:
    """In order of time, without those that are hopeless or lie beside a better one."""
    places, scores = map(np.concatenate, zip(*found, strict=True))
    order = np.flatnonzero(scores > _LEAST_SCORE)
    order = order[np.argsort(places[order], kind="stable")]
    places, scores = places[order], scores[order]
    beaten = np.zeros(len(places), bool)
    for step in (1, 2, 3):
        apart_s, lead_by = (places[step:] - places[:-step]) / rate_hz, scores[step:] - scores[:-step]
        margin = np.select([apart_s < _SAME_PEAK_S, apart_s < REFRACTORY_S], [0, _OUTCLASSED], np.inf)
        beaten[:-step] |= lead_by > margin
        beaten[step:] |= -lead_by >= margin
    return places[~beaten], scores[~beaten]


def _rhythm_scores(times_s: Floats, quiet: NDArray[np.bool]) -> Floats:
    """For each of `_RATIOS`, from this heart's own quiet intervals: so fibrillation or bigeminy is not smoothed."""
    bins = _ratio_bins(np.diff(times_s) / usual_interval_s(times_s))[quiet]
    shares = np.bincount(bins, minlength=len(_RATIOS)) / max(len(bins), 1)
    density = ndimage.gaussian_filter1d(shares, 5) / (_RATIOS[1] - _RATIOS[0])
    return np.log(0.8 * density + 0.2 * np.exp(-((_RATIOS / 0.4) ** 2) / 2) + np.exp(_BREAK))


def _ratio_bins(ratios: Floats) -> Indices:
    steps = (np.log(ratios) - _RATIOS[0]) / (_RATIOS[1] - _RATIOS[0])
    return np.clip(steps + 0.5, 0, len(_RATIOS) - 1).astype(np.intp)


def _settle(
    beats: Indices, standing: Indices, places: Indices, scores: Floats, rhythm: Floats, rate_hz: float
) -> Indices:
    """The usual interval comes from the beats, which depend on it. So the first round leans on it only a little."""
    times_s = places / rate_hz
    ends = np.searchsorted(times_s, times_s - REFRACTORY_S, "right")  # of those that may come before each
    before = ends[:, None] + np.arange(-_LOOK_BACK, 0)
    intervals_s = np.where(before >= 0, times_s[:, None] - times_s.take(before, mode="clip"), np.inf)
    usual_s = np.zeros(len(places))
    for number in range(_ROUNDS):
        usual_s, earlier_s = np.interp(places, beats[1:], usual_interval_s(beats / rate_hz)), usual_s
        if number > 1 and np.mean(np.abs(usual_s - earlier_s) > 0.15 * usual_s) < 0.1:
            break
        links = (rhythm if number else -(_RATIOS**2) / 2)[_ratio_bins(intervals_s / usual_s[:, None])]
        links[(intervals_s < 0.28) & (usual_s[:, None] > 0.4)] -= 3  # it would fall on the T wave
        chain = places[_best_chain(scores.tolist(), links.tolist(), ends.tolist())]
        beats = np.sort(np.concatenate([standing, chain]))
        if len(beats) < _FEWEST_BEATS:
            break
    return beats


def _best_chain(scores: list[float], links: list[list[float]], ends: list[int]) -> list[int]:
    """By Viterbi's method. `links` scores the intervals to each place from the few before its entry in `ends`."""
    totals = [0.0] * _LOOK_BACK  # of the best chain that ends at each place, after as many that are none
    previous, leaders = [], [-1]  # a leader ends the best chain among the places before it
    for place, (score, link, end) in enumerate(zip(scores, links, ends, strict=True)):
        options = list(map(operator.add, totals[end : end + _LOOK_BACK], link))
        total, leader = max(options), leaders[end]
        if total >= totals[leader + _LOOK_BACK] + _BREAK and (leader >= 0 or total > 0):
            previous.append(end - _LOOK_BACK + options.index(total))
        else:
            total = totals[leader + _LOOK_BACK] + (_BREAK if leader >= 0 else 0)
            previous.append(leader)
        totals.append(total + score)
        leaders.append(place if total + score > totals[leaders[-1] + _LOOK_BACK] else leaders[-1])
    chain = [leaders[-1]]
    while chain[-1] >= 0:
        chain.append(previous[chain[-1]])
    return chain[-2::-1]
