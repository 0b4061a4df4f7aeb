"""The point of a QRS complex that a beat's time refers to."""

import numpy as np
from scipy import ndimage

from skna.core import Floats
from skna.heart.beat_shapes import crest
from skna.heart.lead import Indices, Lead, around

QRS_S = 0.07  # to each side
_SMOOTHING_S = 0.003
_NEARLY_AS_LARGE, _MUCH_SHARPER = 0.6, 2
_SAME_TIP_S = 0.004


def main_deflection(x: Floats, fs: float, lead: Lead, places: Floats) -> float:
    """Of the mean of some like beats, in samples of the recording from their `places`."""
    whole = np.rint(places).astype(np.intp)
    tip = _main_tip(_mean_beat(x, fs, lead, whole)) + float(np.mean(whole - places))
    # What is left of hum moves that by a little, which would decide how each time is rounded. So the fraction of a
    # sample is that of the tip in the narrowed lead, unless the QRS is notched and has none there.
    centres = (places + tip) / lead.factor
    nearest = np.rint(centres).astype(np.intp)
    before, top, after = around(lead.samples, nearest, 1).mean(axis=0)
    shift = float((before - after) / (2 * (before - 2 * top + after) or np.inf) + np.mean(nearest - centres))
    samples = shift * lead.factor
    return tip + samples - round(samples) if abs(samples) < _SAME_TIP_S * fs else tip


def largest_deflections(lead: Lead, rough: Indices) -> Floats:
    """Of beats with no known shape, in samples of the lead."""
    rows = around(lead.samples, rough, lead.count(QRS_S))
    return rough + _tips(np.abs(rows - np.linspace(rows[:, 0], rows[:, -1], rows.shape[1], axis=1)))


def _mean_beat(x: Floats, fs: float, lead: Lead, places: Indices) -> Floats:
    """In the whole band, less the hum that shows on both sides of it."""
    half = round(QRS_S * fs)
    wide, lags = around(x, places, 3 * half).mean(axis=0), np.arange(-3 * half, 3 * half + 1)
    inside = np.abs(lags) <= half
    mean = wide - lead.hum.continued(lags[~inside], wide[~inside], lags)
    mean = ndimage.gaussian_filter1d(mean, _SMOOTHING_S * fs, mode="nearest")
    return mean[inside] - np.median(mean[~inside])  # the ends of a wide QRS are no baseline


def _main_tip(beat: Floats) -> float:
    """The larger of its two ways. But a sharp R wins over a slow S, as it is what reaches into the bands of SKNA."""
    ways = np.array([beat, -beat])
    tops = ways[:, 1:-1].argmax(axis=1)
    sizes, sharpness = ways[[0, 1], tops + 1], -np.diff(ways, 2)[[0, 1], tops]
    smaller, larger = np.argsort(sizes)
    wins = sizes[smaller] > _NEARLY_AS_LARGE * sizes[larger] and sharpness[smaller] > _MUCH_SHARPER * sharpness[larger]
    return float(_tips(ways)[smaller if wins else larger])


def _tips(rows: Floats) -> Floats:
    """Where each row is highest, from its middle."""
    best, numbers = rows[:, 1:-1].argmax(axis=1) + 1, np.arange(len(rows))
    return best - rows.shape[1] // 2 + crest(*(rows[numbers, best + step] for step in (-1, 0, 1)))[0]
