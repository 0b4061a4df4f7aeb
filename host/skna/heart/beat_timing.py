"""Each beat's time to a fraction of a sample, its quality, and whether it has the shape of those around it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage

from skna.core import Floats
from skna.heart.beat_choice import usual_interval_s
from skna.heart.beat_peaks import Energy
from skna.heart.beat_shapes import REACH, Shape, crest, learn_shapes
from skna.heart.deflection import QRS_S, largest_deflections, main_deflection
from skna.heart.lead import Indices, Lead, around

_WIDE_S = 0.2  # to each side
_MOST_SHAPES = 4
_NEIGHBOURS, _UPPER = 31, 70  # a beat is compared with this percentile of so many, of which half may be ectopic
_ALIKE, _TIMED_BY_SHAPE = 0.85, 0.6  # the least likeness for each


@dataclass(frozen=True, eq=False)
class Beats:
    places: Floats  # in samples of the recording
    likeness: Floats  # its correlation with the usual beat, over 0.4 s
    sizes: Floats  # against that beat
    quality: Floats
    odd: NDArray[np.bool]  # its QRS differs in shape from those around it

    @classmethod
    def joined(cls, parts: Sequence["Beats"]) -> "Beats":
        none = cls(np.empty(0), np.empty(0), np.empty(0), np.empty(0), np.empty(0, bool))
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in (none, *parts)), strict=True)))

    def __getitem__(self, which: NDArray[np.bool]) -> "Beats":
        return Beats(*(values[which] for values in vars(self).values()))

    def moved(self, samples: int) -> "Beats":
        return replace(self, places=self.places + samples)


class _Fit(NamedTuple):
    """Of each beat to each shape, as (shape, beat)."""

    places: Floats  # in samples of the lead
    likeness: Floats
    sizes: Floats


def time_beats(x: Floats, fs: float, lead: Lead, energy: Energy, rough: Indices) -> Beats:
    """A beat is timed where it fits the usual shape best, so that neither noise nor a notch in the QRS moves it."""
    slopes, beats = np.gradient(lead.samples), np.arange(len(rough))
    shapes = learn_shapes(slopes, rough, lead.count(QRS_S), _MOST_SHAPES)
    fit = _fit(slopes, rough, np.array([shape.values for shape in shapes]), REACH)
    upper = np.array([_upper(each) for each in fit.likeness])
    usual = _usual_shape(upper, _normal_shape(fit.likeness, rough))

    offsets = np.zeros(len(shapes))
    for number in set(usual.tolist()):
        exact = _fit(slopes, shapes[number].places, shapes[number].values[None], 1).places[0]
        offsets[number] = main_deflection(x, fs, lead, exact * lead.factor)
    places = fit.places[usual, beats] * lead.factor + offsets[usual]
    own, expected = fit.likeness[usual, beats], upper[usual, beats]
    unlike = own < _TIMED_BY_SHAPE
    places[unlike] = largest_deflections(lead, rough[unlike]) * lead.factor
    shape_changes = np.diff(usual, prepend=usual[0]) != 0
    odd = unlike | (own < expected - np.maximum(0.1, 3 * (1 - expected))) | shape_changes

    likeness, sizes = _wide_fit(lead, shapes, fit.places, (usual, fit.likeness.argmax(axis=0)))
    quality = np.clip(np.maximum(likeness.max(axis=0), _clearness(energy, rough)), 0, 1)
    return Beats(places, likeness[usual, beats], sizes[usual, beats], quality, odd)


def _fit(signal: Floats, rough: Indices, shapes: Floats, reach: int) -> _Fit:
    """At the best shift within `reach`."""
    width, shifts = shapes.shape[1], 2 * reach + 3
    windows, own = around(signal, rough, width // 2 + reach + 1).T, np.sum(shapes**2, axis=1, keepdims=True)
    fits = _shifted(shapes, shifts) @ windows  # shape, shift, beat
    energies = _shifted(np.ones((1, width)), shifts)[0] @ (windows * windows)
    before, middle, after = fits[:, :-2], fits[:, 1:-1], fits[:, 2:]
    # By the product alone, a large artefact beside the beat would win.
    merits = np.where((middle >= before) & (middle >= after), middle / np.sqrt(energies[1:-1] + own[0]), 0)
    best, beats = merits.argmax(axis=1), np.arange(len(rough))
    part, height = crest(*(each[np.arange(len(shapes))[:, None], best, beats] for each in (before, middle, after)))
    likeness = height / (np.sqrt(energies[best + 1, beats] * own) + 1e-30)
    return _Fit(rough + best - reach + part, np.minimum(likeness, 1), height / (own + 1e-30))


def _shifted(shapes: Floats, shifts: int) -> Floats:
    """As (shape, shift, sample), each one sample later than the last."""
    padded = np.zeros((len(shapes), shapes.shape[1] + 2 * (shifts - 1)))
    padded[:, shifts - 1 : 1 - shifts] = shapes
    return sliding_window_view(padded, shapes.shape[1] + shifts - 1, axis=1)[:, ::-1].copy()


def _wide_fit(lead: Lead, shapes: list[Shape], places: Floats, wanted: Sequence[Indices]) -> tuple[Floats, Floats]:
    """Likeness and size as (shape, beat), for the shapes that are wanted of each beat.

    Any smooth bump has much the slopes of a QRS. But it lacks its sharp corners, and the calm on both sides.
    """
    likeness, sizes = np.zeros((2, *places.shape))
    for number, shape in enumerate(shapes):
        some = np.equal(wanted, number).any(axis=0)
        wide = np.median(around(lead.whitened, shape.places, lead.count(_WIDE_S)), axis=0, keepdims=True)
        fit = _fit(lead.whitened, np.rint(places[number, some]).astype(np.intp), wide, 0)
        likeness[number, some], sizes[number, some] = fit.likeness[0], fit.sizes[0]
    return likeness, sizes


def _upper(likeness: Floats) -> Floats:
    return ndimage.percentile_filter(likeness, _UPPER, min(_NEIGHBOURS, len(likeness)), mode="mirror")


def _normal_shape(likeness: Floats, rough: Indices) -> int:
    """The one that most of the beats that are not early have. Ectopic beats may be the commoner."""
    if len(rough) < 3:
        return 0
    on_time = np.diff(rough) > 0.9 * usual_interval_s(rough.astype(float))
    return int(np.sum(likeness[:, 1:][:, on_time] > _ALIKE, axis=1).argmax())


def _usual_shape(upper: Floats, normal: int) -> Indices:
    """At each beat: the normal shape, unless another has taken its place, as after a turn in bed."""
    replaced = (upper[normal] < 0.8) & (upper.max(axis=0) > np.maximum(upper[normal] + 0.1, _ALIKE))
    return np.where(replaced, upper.argmax(axis=0), normal)


def _clearness(energy: Energy, rough: Indices) -> Floats:
    """A rare ectopic beat fits no shape, but is beyond doubt if it stands far above the floor."""
    return 1 - (4 * energy.floors[energy.block_of(rough)] / (energy.envelope[rough] + 1e-30)) ** 2
