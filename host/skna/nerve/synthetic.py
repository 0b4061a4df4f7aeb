"""A made-up ECG with known nerve bursts. It exercises the code, and says nothing about physiology."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import signal

from skna.core import Floats

# P, Q, R, S and T as Gaussians: seconds from the R peak, width in s, height in µV.
_WAVES = (
    (-0.17, 0.025, 120),
    (-0.025, 0.008, -110),
    (0, 0.009, 1100),
    (0.028, 0.009, -240),
    (0.26, 0.045, 280),
)
_REST_UV = 1.0  # RMS of the nerve signal between bursts
_BURST_PERIOD_S = 6


@dataclass(frozen=True)
class SyntheticBurst:
    start_s: float
    end_s: float
    level: float  # the nerve signal's amplitude over that at rest


@dataclass(frozen=True)
class SyntheticEcg:
    samples_uv: Floats
    bursts: list[SyntheticBurst]


def synthetic_ecg(
    seconds: float, fs: float, seed: int = 0, bursts: Iterable[tuple[float, float, float]] | None = None
) -> SyntheticEcg:
    """Heartbeats, a 30 mV electrode offset, wander, 50 µV of hum, and noise above 150 Hz that bursts.

    `bursts` gives the start and end of each in s, and its level over that at rest. Where they overlap, the later
    one counts. By default there is one every 6 s.
    """
    generator = np.random.default_rng(seed)
    t = np.arange(round(seconds * fs)) / fs
    x = 30_000 + 150 * np.sin(2 * np.pi * 0.25 * t) + 50 * np.sin(2 * np.pi * 50 * t)
    beat_s = 0.5
    while beat_s < seconds:
        near = slice(max(int((beat_s - 0.4) * fs), 0), int((beat_s + 0.6) * fs))
        for offset_s, width_s, height_uv in _WAVES:
            x[near] += height_uv * np.exp(-0.5 * ((t[near] - beat_s - offset_s) / width_s) ** 2)
        beat_s += 0.85 + 0.04 * np.sin(2 * np.pi * 0.25 * beat_s)

    nerve = signal.sosfilt(signal.butter(4, 150, "high", fs=fs, output="sos"), generator.normal(size=len(t)))
    known = _regular_bursts(seconds) if bursts is None else [SyntheticBurst(*burst) for burst in bursts]
    level = np.ones(len(t))
    for burst in known:
        level[round(burst.start_s * fs) : round(burst.end_s * fs)] = burst.level
    return SyntheticEcg(x + _REST_UV * level * nerve / nerve.std(), known)


def _regular_bursts(seconds: float) -> list[SyntheticBurst]:
    starts_s = np.arange(4, seconds - 3, _BURST_PERIOD_S).tolist()
    lengths_s, levels = itertools.cycle((1.0, 2.0, 1.5)), itertools.cycle((2, 3, 5, 8))
    return [SyntheticBurst(start_s, start_s + next(lengths_s), next(levels)) for start_s in starts_s]
