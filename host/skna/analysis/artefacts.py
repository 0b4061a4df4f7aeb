"""Where a channel clips, or has lost an electrode. Spans are [first, end) in samples."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from skna.core import Floats

Spans = list[tuple[int, int]]
Mask = NDArray[np.bool]

_CHUNK = 1 << 20
_FLAT_S = 0.5
_FRAME_S = 0.5
_HUM_UV, _HUM_SHARE = 3000, 0.9


def runs(mask: Mask) -> Spans:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def merge(spans: Spans, within: int = 0) -> Spans:
    merged: Spans = []
    for first, end in sorted(spans):
        if merged and first <= merged[-1][1] + within:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((first, end))
    return merged


def without(parts: Sequence[slice], spans: Spans, guard: int) -> list[slice]:
    left = []
    holes = merge([(first - guard, end + guard) for first, end in spans])
    for part in parts:
        at = part.start
        for first, end in holes:
            if at < end and first < part.stop:
                left.append(slice(at, first))
                at = end
        left.append(slice(at, part.stop))
    return [part for part in left if part.start < part.stop]


def flat(x: Floats, fs: float) -> Spans:
    """An input that is open, or held at a rail, gives one value for a long time."""
    least = round(_FLAT_S * fs)
    spans = _search(len(x) - 1, lambda first, end: x[first:end] == x[first + 1 : end + 1], least)
    return [(first, end + 1) for first, end in spans if end - first >= least]


def clipped(x: Floats, fs: float) -> Spans:
    """The signal rests on its highest or lowest value: more than once, or for 20 ms."""
    found = []
    for rail in (np.nanmax(x), np.nanmin(x)):
        spans = _search(len(x), lambda first, end, rail=rail: x[first:end] == rail, 1)  # type: ignore[misc]
        lengths = [end - first for first, end in spans if end - first >= max(3, 0.002 * fs)]
        if len(lengths) > 2 or sum(lengths) >= 0.02 * fs:
            found += spans
    return merge(found)


def humming(x: Floats, fs: float, parts: Sequence[slice]) -> Spans:
    """A floating electrode picks up little but the mains."""
    size = round(_FRAME_S * fs)
    waves = np.exp(2j * np.pi * np.outer(np.arange(size) / fs, [50, 60]))

    def measure(piece: Floats) -> Floats:
        frames = piece.reshape(-1, size)
        frames = frames - frames.mean(axis=1, keepdims=True)
        amplitude = 2 * np.hypot(frames @ waves.real, frames @ waves.imag).max(axis=1) / size
        return amplitude * (amplitude**2 / 2 > _HUM_SHARE * frames.var(axis=1))

    starts, amplitudes = _frames(x, parts, size, measure)
    return merge([(first, first + size) for first in starts[amplitudes > _HUM_UV].tolist()])


def _search(count: int, test: Callable[[int, int], Mask], least: int) -> Spans:
    """Runs where `test` holds, in chunks. Short ones are dropped early, unless they may go on in the next chunk."""
    found = []
    for at in range(0, count, _CHUNK):
        size = min(_CHUNK, count - at)
        edges = np.flatnonzero(np.diff(test(at, at + size), prepend=False, append=False)).reshape(-1, 2)
        kept = (np.diff(edges)[:, 0] >= least) | (edges[:, 0] == 0) | (edges[:, 1] == size)
        found += list(map(tuple, (edges[kept] + at).tolist()))
    return merge(found)


def _frames(
    x: Floats, parts: Sequence[slice], size: int, measure: Callable[[Floats], Floats]
) -> tuple[NDArray[np.integer], Floats]:
    starts = [np.empty(0, int)]
    values: list[Floats] = [np.empty(0)]
    step = max(_CHUNK // size, 1) * size
    for part in parts:
        end = part.stop - (part.stop - part.start) % size
        for at in range(part.start, end, step):
            starts.append(np.arange(at, min(at + step, end), size))
            values.append(measure(x[at : min(at + step, end)]))
    return np.concatenate(starts), np.concatenate(values)
