"""Each beat's T vector, with what noise and the rhythm alone do to it. Ref: Liao et al., §2.4.2."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, signal

from skna.core import Floats
from skna.heart.beat_series import BeatSeries
from skna.heart.intervals import runs_of
from skna.heart.vcg import Leads, band_passed, xyz_vectors

_ONSET_S, _END_S = 0.09, (0.1, 0.36)  # the end lies at two thirds of the interval, within these
_BEATS_AT_ONCE = 300
_MARGIN_S = 4
_BEFORE_S, _AFTER_S = 0.25, 0.55  # a beat, from its P wave to the end of its T wave
_RIDGE = 1e-6
_DELAYS_S = np.arange(0.08, 0.25, 0.005)


@dataclass(frozen=True, eq=False)
class TWaves:
    """Each is (beat, axis), with NaN where the leads have a gap."""

    vectors_uv: Floats
    steady_uv: Floats  # had all beats been alike: the filter still mixes each with its neighbours
    noise_uv: Floats  # a sample of what noise adds to a T vector at that time

    def __getitem__(self, part: slice) -> "TWaves":
        return TWaves(self.vectors_uv[part], self.steady_uv[part], self.noise_uv[part])


def measure_t_waves(leads: Leads, beats: BeatSeries) -> tuple[TWaves, Floats | None]:
    """Also the median beat's loop, as (axis, sample)."""
    fs, intervals = leads.signals[0].fs, beats.intervals
    values, loop = np.full((3, len(intervals.rr_ms) + 1, 3), np.nan), None
    if not intervals.rr_ms.size:
        return TWaves(*values), loop
    rr_s = np.append(intervals.rr_ms[0], intervals.rr_ms) / 1000
    for some, places, piece in _pieces(leads, beats):
        own, filtered = places[some], band_passed(piece, fs)
        xyz = xyz_vectors(leads.system, filtered)
        real, steady = _Means(xyz), _Means(xyz_vectors(leads.system, _identical_beats(filtered, fs, places)))
        first, end = own + _ONSET_S * fs, own + np.clip(2 / 3 * rr_s[some], *_END_S) * fs
        noise_uv = _noise_vectors(real, steady, first, end, fs)
        values[:, some] = real.between(first, end), steady.between(first, end), noise_uv
        if loop is None:
            around = np.arange(round(-0.1 * fs), round(0.45 * fs))
            loop = np.median(xyz.take(own.astype(int)[:, None] + around, axis=1, mode="clip"), axis=1)
    return TWaves(*values), loop


def angles_deg(t: Floats) -> Floats:
    """Between each vector and the next. The arc cosine would lose small angles to rounding."""
    one, other = t[..., :-1, :], t[..., 1:, :]
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(one, other), axis=-1), np.sum(one * other, axis=-1)))


def _pieces(leads: Leads, beats: BeatSeries) -> Iterator[tuple[NDArray[np.intp], Floats, Floats]]:
    """Some beats' numbers; all beats' places in a piece of the leads; and that piece, which holds no gap."""
    first = leads.signals[0]
    places, margin = (beats.times_s - first.start_s) * first.fs, round(_MARGIN_S * first.fs)
    inside = np.flatnonzero((places >= 0) & (places < len(first.samples)))
    cuts = np.union1d(np.searchsorted(beats.times_s[inside], beats.gaps_s), np.arange(0, len(inside), _BEATS_AT_ONCE))
    for some in filter(len, np.split(inside, cuts.astype(int))):
        low = max(int(places[some[0]]) - margin, 0)
        piece = np.array([each.samples[low : int(places[some[-1]]) + margin] for each in leads.signals])
        for whole in runs_of(np.isfinite(piece).all(axis=0)):
            shifted = places - (low + whole.start)
            within = some[(shifted[some] >= 0) & (shifted[some] < whole.stop - whole.start)]
            if within.size and whole.stop - whole.start > first.fs:
                yield within, shifted, piece[:, whole]


def _identical_beats(filtered: Floats, fs: float, places: Floats) -> Floats:
    """The closest that the filtered leads can be matched by one beat, repeated at these places.

    It is found by least squares. A plain mean would not do: at a fast rate each beat overlaps the next.
    """
    count, before, length = filtered.shape[1], round(_BEFORE_S * fs), round((_BEFORE_S + _AFTER_S) * fs)
    starts = places[(places > before - length) & (places < count)] - before + 2 * length
    whole, part, size = starts.astype(int), starts % 1, count + 4 * length
    impulses = np.zeros(size)
    impulses[whole], impulses[whole + 1] = 1 - part, part
    train = band_passed(impulses, fs)
    own = signal.correlate(np.pad(train, (0, length - 1)), train, "valid")
    own[0] *= 1 + _RIDGE
    padded = np.pad(filtered, ((0, 0), (2 * length, 3 * length - 1)))
    beats = [linalg.solve_toeplitz(own, signal.correlate(lead, train, "valid")) for lead in padded]
    return signal.oaconvolve(train[None], beats, axes=1)[:, 2 * length : 2 * length + count]


class _Means:
    """Of the three axes, between places that need not be whole samples."""

    def __init__(self, xyz: Floats) -> None:
        self._sums = np.pad(xyz.cumsum(axis=1), ((0, 0), (1, 0)))

    def between(self, first: Floats, end: Floats) -> Floats:
        """As (window, axis); NaN beyond the last sample."""
        means = (self._sum_to(end) - self._sum_to(first)) / (end - first)
        return np.where(end <= self._sums.shape[1] - 1, means, np.nan).T

    def _sum_to(self, places: Floats) -> Floats:
        low, high = (self._sums.take(places.astype(int) + step, axis=1, mode="clip") for step in (0, 1))
        return low + (high - low) * (places % 1)


def _noise_vectors(real: _Means, steady: _Means, first: Floats, end: Floats, fs: float) -> Floats:
    """How the beats differ in the T window, delayed until the filtered T wave and its undershoot cancel in it.

    There a true change of the wave hardly shows, and noise of any spectrum shows just as much. To choose the delay
    at which the beats differ least would make the noise read low.
    """
    left_uv = [np.nansum(steady.between(first + delay, end + delay) ** 2) for delay in _DELAYS_S * fs]
    delay = _DELAYS_S[np.argmin(left_uv)] * fs
    noise_uv = real.between(first + delay, end + delay) - steady.between(first + delay, end + delay)
    known_uv = noise_uv[np.isfinite(noise_uv[:, 0])]
    if not known_uv.size:
        return noise_uv
    return np.resize(known_uv - known_uv.mean(axis=0), noise_uv.shape)  # the last beat may have to borrow the first's
