"""From a channel's clean stretches to its envelopes, a chunk at a time, so that memory does not grow with it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage, signal

from skna.analysis.artefacts import Mask
from skna.board import droop
from skna.core import Floats
from skna.nerve import (
    GATE_S,
    LEAKAGE_S,
    BandFilters,
    HeartPart,
    gate_after_removal,
    heart_parts,
    high_band,
    near_beats,
    notch,
)

MAIN_ENVELOPES = ("iskna", "tvskna1")  # these get bursts and complexity, as in the papers, and gating
# The forms of an envelope, as the ends of its name. Quiet is heart-free, and without the time flagged as muscle.
GATED, HEART_FREE, QUIET = "_gated", "_heart_free", "_quiet"
STILL = "_still"  # follows the plain or the heart-free form: only the time that an accelerometer shows to be still
_CHUNK = 240_000
_MARGIN_S = 6  # a notch has rung down by 10^5
_DROOP_TAPS = 63
_FADE_S = 0.03


@dataclass(frozen=True)
class Stretch:
    start_s: float
    samples: Floats


@dataclass
class Chunk:
    start_s: float
    follows: bool  # the last one, with no gap
    samples: Floats  # notched
    qrs: Mask  # within 50 ms of a beat
    envelopes: dict[str, Floats] = field(default_factory=dict)
    cuts: dict[str, Mask] = field(default_factory=dict)  # by envelope: where it only holds a value across a gate
    magnitudes: dict[str, Floats] = field(default_factory=dict)  # before the 100 ms mean, for the leakage
    variances: dict[str, float] = field(default_factory=dict)  # by envelope: of the signal in its band
    heart_free: Floats | None = None  # samples with the bands' power, but for the heart's


@dataclass(frozen=True)
class _Piece:
    """A chunk's samples with their margins."""

    start_s: float
    samples: Floats
    inner: slice
    follows: bool


@dataclass(frozen=True)
class Chunker:
    filters: BandFilters
    notches_hz: Sequence[float]
    notch_q: float | None
    beats_s: Floats  # empty without a heartbeat, and then there are only the plain envelopes
    drooped_at_hz: float | None  # the rate of an ADS1299 whose sinc³ is still in the samples

    def chunks(self, stretches: Sequence[Stretch]) -> Iterator[Chunk]:
        for batch in _batches(self._pieces(stretches)):
            restored = [self._without_droop(piece.samples) for piece in batch]
            notched = [self._notched(x) for x in restored]
            beats = [self._beats_in(piece) for piece in batch]
            hearts = heart_parts(notched, beats, self.filters.rate_hz) if self.beats_s.size else [None] * len(batch)
            yield from map(self._chunk, batch, restored, notched, beats, hearts)

    def _chunk(self, piece: _Piece, restored: Floats, notched: Floats, beats: Floats, heart: HeartPart | None) -> Chunk:
        chunk = self._plain(piece, notched, beats)
        if heart:
            # Notched afterwards, or each QRS would leave its notches ringing.
            self._add_heart_free(chunk, piece.inner, self._notched(restored - heart.samples), beats, heart)
        return chunk

    def _pieces(self, stretches: Sequence[Stretch]) -> Iterator[_Piece]:
        rate_hz = self.filters.rate_hz
        margin = round(_MARGIN_S * rate_hz) + self.filters.reach
        for stretch in stretches:
            for first in range(0, len(stretch.samples), _CHUNK):
                # The last reaches further back, for beats enough to learn from.
                low = max(min(first - margin, len(stretch.samples) - _CHUNK // 2), 0)
                samples, inner = (
                    stretch.samples[low : first + _CHUNK + margin],
                    slice(first - low, first - low + _CHUNK),
                )
                yield _Piece(stretch.start_s + low / rate_hz, samples, inner, first > 0)

    def _without_droop(self, x: Floats) -> Floats:
        """As the board's own filters do. It is 9 dB at 450 Hz, at 1 kHz."""
        if not self.drooped_at_hz:
            return x
        rate_hz = self.filters.rate_hz
        f_hz = np.linspace(0, rate_hz / 2, 257)
        taps = signal.firwin2(_DROOP_TAPS, f_hz, 1 / droop(f_hz, self.drooped_at_hz), fs=rate_hz, window="boxcar")
        return signal.oaconvolve(self.filters.extended(x - x[0], _DROOP_TAPS // 2), taps, "valid")

    def _notched(self, x: Floats) -> Floats:
        return notch(x, self.filters.rate_hz, self.notches_hz, self.notch_q)

    def _beats_in(self, piece: _Piece) -> Floats:
        """In its samples."""
        return beats_within(self.beats_s, piece.start_s, len(piece.samples), self.filters.rate_hz)

    def _plain(self, piece: _Piece, x: Floats, beats: Floats) -> Chunk:
        rate_hz, inner = self.filters.rate_hz, piece.inner
        gate, qrs = (near_beats(len(x), beats, rate_hz, half_s) for half_s in (GATE_S, LEAKAGE_S))
        chunk = Chunk(piece.start_s + inner.start / rate_hz, piece.follows, x[inner], qrs[inner])
        for name, magnitude in self.filters.magnitudes(x):
            chunk.envelopes[name] = self.filters.envelope(name, magnitude)[inner]
            chunk.variances[name] = _variance(name, magnitude[inner])
            if name in MAIN_ENVELOPES and self.beats_s.size:
                chunk.envelopes[name + GATED] = self.filters.envelope(name, magnitude, gate)[inner]
                chunk.cuts[name + GATED], chunk.magnitudes[name] = gate[inner], magnitude[inner]
        return chunk

    def _add_heart_free(self, chunk: Chunk, inner: slice, free: Floats, beats: Floats, heart: HeartPart) -> None:
        rate_hz, magnitudes = self.filters.rate_hz, dict(self.filters.magnitudes(free))
        cut = gate_after_removal([magnitudes[name] for name in MAIN_ENVELOPES], beats, heart.doubtful, rate_hz)
        for name, magnitude in magnitudes.items():
            chunk.envelopes[name + HEART_FREE] = self.filters.envelope(name, magnitude, cut)[inner]
            chunk.cuts[name + HEART_FREE] = cut[inner]
            chunk.variances[name + HEART_FREE] = _variance(name, magnitude[inner][~cut[inner]])
        chunk.heart_free = (_faded(free, cut, rate_hz) if cut.any() else free)[inner]


def beats_within(beats_s: Floats, start_s: float, count: int, rate_hz: float) -> Floats:
    """Those among `count` samples from `start_s`, in samples."""
    first, end = np.searchsorted(beats_s, [start_s, start_s + (count - 1) / rate_hz])
    return (beats_s[first:end] - start_s) * rate_hz


def _variance(name: str, magnitude: Floats) -> float:
    """An analytic signal has twice the power of the real one."""
    return float(np.einsum("i,i", magnitude, magnitude)) / max(len(magnitude), 1) / (1 if name == "iskna" else 2)


def _batches(pieces: Iterator[_Piece]) -> list[list[_Piece]]:
    """Short stretches go together, so that their beats are fitted as one set."""
    batches: list[list[_Piece]] = []
    held = 0
    for piece in pieces:
        if not batches or held >= _CHUNK // 2:
            batches.append([])
            held = 0
        batches[-1].append(piece)
        held += len(piece.samples)
    if len(batches) > 1 and held < _CHUNK // 2:
        batches[-2:] = [batches[-2] + batches[-1]]
    return batches


def _faded(x: Floats, cut: Mask, rate_hz: float) -> Floats:
    """The bands of `x`, faded out over each cut, and raised elsewhere by the power that this takes."""
    size = round(_FADE_S * rate_hz)
    keep = 1.0 - ndimage.maximum_filter1d(cut, size)
    for _ in range(2):
        keep = ndimage.uniform_filter1d(keep, size // 2)
    around = ndimage.uniform_filter1d(keep**2, round(2 * rate_hz))
    return high_band(x, rate_hz) * keep / np.sqrt(np.maximum(around, 0.01))
