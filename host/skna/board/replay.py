"""A recording with gaps, as a slower amplifier or the board would have taken it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

import skna_coeffs
from skna.board.converter import convert, quantise, resample_ideally, step_uv
from skna.board.features import ROWS_PER_S, row_centres
from skna.board.prepare import on_board_clock
from skna.board.rows import features_of
from skna.core import Floats, Signal
from skna_coeffs import Profile


@dataclass(frozen=True)
class ChainRows:
    """What the chain gave, by row and feature. Flagged rows are NaN."""

    start_s: float
    rate_hz: float
    envelopes: Floats
    mobilities: Floats


def ideal_parts(source: Signal, parts: Sequence[slice], rate_hz: int) -> Signal:
    """With no droop, aliasing or noise."""
    pieces = [resample_ideally(source.samples[part], source.fs, rate_hz, bool(source.converter)) for part in parts]
    return _assemble(source, parts, pieces, rate_hz)


def converted_parts(source: Signal, parts: Sequence[slice], rate_hz: int, noise: np.random.Generator) -> Signal:
    """A board's own faster samples hold what its chip would have given, with that chip's clock, droop and noise."""
    own, gain = bool(source.converter), skna_coeffs.load(rate_hz).gain
    nominal, clock = on_board_clock(source)
    codes = [convert(source.samples[part], nominal.fs, rate_hz, gain, None if own else noise, own) for part in parts]
    raw = _assemble(source, parts, [each * step_uv(gain) for each in codes], rate_hz * clock)
    return replace(raw, converter="ADS1299")


def run_parts(raw: Signal, parts: Sequence[slice], profile: Profile) -> ChainRows:
    hop = profile.rate_hz // ROWS_PER_S
    envelopes, mobilities = np.full((2, len(raw.samples) // hop + 1, 2), np.nan)
    for part in parts:
        # The chain restarts after a gap, here on a whole row, so that all rows share one grid.
        first = math.ceil(part.start / hop)
        codes = quantise(raw.samples[first * hop : part.stop], profile.gain)
        features = features_of(codes, profile)
        rows = slice(first, first + len(features.time_s))
        envelopes[rows] = np.where(features.flags == 0, features.envelope_uv[:, 0], np.nan)
        mobilities[rows] = features.mobility_per_s[:, 0]
    return ChainRows(
        raw.start_s + float(row_centres(profile, np.array([0]))[0]) / raw.fs, raw.fs / hop, envelopes, mobilities
    )


def _assemble(source: Signal, parts: Sequence[slice], pieces: Sequence[Floats], rate_hz: float) -> Signal:
    """The resampled `parts` on the source's clock, with NaN between them."""
    starts = [math.floor(part.start / source.fs * rate_hz) for part in parts]
    samples = np.full(starts[-1] + len(pieces[-1]), np.nan)
    for first, piece in zip(starts, pieces, strict=True):
        samples[first : first + len(piece)] = piece
    return Signal(source.name, rate_hz, source.unit, samples, source.start_s, tuple(starts[1:]))
