"""The shapes that recur among a lead's beats."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skna.core import Floats
from skna.heart.lead import Indices, around

_MOST_BEATS = 160  # that are looked at
_SEED_EVERY = 3
REACH = 8  # samples of the lead by which a beat may be out of place: a wide QRS has two peaks of energy
_ALIKE = 0.8  # the correlation of a beat with its shape
_LEAST_SHARE, _LEAST_COUNT = 0.015, 3


@dataclass(frozen=True, eq=False)
class Shape:
    values: Floats
    share: float  # of the beats
    places: Indices  # of some of those, where they fit it best


def learn_shapes(signal: Floats, beats: Indices, half: int, most: int) -> list[Shape]:
    """The commonest first. Each grows from the beat that most of the others, not yet taken, resemble."""
    # Taken at even steps, they could all fall on one beat of a bigeminy.
    beats = np.random.default_rng(0).permutation(beats)[:_MOST_BEATS]
    windows = sliding_window_view(around(signal, beats, half + REACH), 2 * half + 1, axis=1)  # beat, shift, sample
    units = windows / (np.linalg.norm(windows, axis=2, keepdims=True) + 1e-30)
    by_shift = units.transpose(1, 0, 2) @ units[::_SEED_EVERY, REACH].T  # shift, beat, seed
    likeness = by_shift.max(axis=0)
    shapes: list[Shape] = []
    left = np.ones(len(beats), bool)
    while len(shapes) < most:
        seed = np.clip(likeness[left] - 0.75, 0, 0.2).sum(axis=0).argmax()
        members = np.flatnonzero(left & (likeness[:, seed] > _ALIKE))
        if len(members) < (max(_LEAST_COUNT, _LEAST_SHARE * len(beats)) if shapes else 1):
            break
        shifts = by_shift[:, members, seed].argmax(axis=0)
        places = beats[members] + shifts - REACH - round(float(np.median(shifts)) - REACH)
        shapes.append(Shape(np.median(around(signal, places, half), axis=0), len(members) / len(beats), places))
        left[members] = False
    return shapes


def crest(before: Floats, top: Floats, after: Floats) -> tuple[Floats, Floats]:
    """The place, from the middle one of three samples, and the height of the cosine through them."""
    step = np.arccos(np.clip((before + after) / (2 * np.maximum(top, 1e-30)), -0.9, 1 - 1e-6))
    phase = np.clip(np.arctan2(after - before, 2 * top * np.sin(step)), -step / 2, step / 2)
    return phase / step, top / np.cos(phase)
