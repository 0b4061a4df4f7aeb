"""Bursts: where an envelope stays above the resting level's mean + 3 SD."""

import math
from dataclasses import dataclass

import numpy as np

from skna.analysis.artefacts import merge, runs
from skna.core import Floats

_DEVIATIONS = 3
_LEAST_S = 0.1  # or plain noise gives some 15 a minute
_SAME_BURST_S = 0.2
_BINS = 400
_ROUNDS = 200


@dataclass(frozen=True)
class Burst:
    onset_s: float
    duration_s: float
    peak: float
    area: float  # above the threshold, in the envelope's unit times s


def threshold_from_baseline(baseline: Floats) -> float:
    return float(baseline.mean(dtype=float) + _DEVIATIONS * baseline.std(dtype=float))


def threshold_from_mixture(values: Floats) -> float:
    """From the lower of two Gaussians; or from one, where two would only split a single hump."""
    low, quartile, middle, high = np.quantile(values, [0, 0.25, 0.5, 1]).tolist()
    if middle <= low:
        return threshold_from_baseline(values)
    # On a histogram, with what is far too large counted at its top: a spike must not claim a Gaussian for itself.
    counts, edges = np.histogram(np.minimum(values, 8 * quartile), _BINS, (low, min(high, 8 * quartile)))
    x, least_sd = (edges[1:] + edges[:-1]) / 2, float(edges[1] - edges[0])
    mean = np.average(x, weights=counts)
    sd = max(math.sqrt(np.average((x - mean) ** 2, weights=counts)), least_sd)
    means, sds, shares = np.array([quartile, mean + sd]), np.array([max((middle - low) / 4, least_sd), sd]), np.ones(2)
    for _ in range(_ROUNDS):
        likely = shares[:, None] / sds[:, None] * np.exp(-0.5 * ((x - means[:, None]) / sds[:, None]) ** 2) + 1e-300
        owned = likely / likely.sum(axis=0) * counts
        shares = owned.sum(axis=1) + 1e-12
        means = owned @ x / shares
        sds = np.maximum(np.sqrt((owned * (x - means[:, None]) ** 2).sum(axis=1) / shares), least_sd)
    lower, upper = np.argsort(means)
    apart = means[upper] - means[lower] > 3 * sds[lower] or sds[upper] > 1.8 * sds[lower]
    if apart and shares[lower] > 0.1 * shares.sum():
        return float(means[lower] + _DEVIATIONS * sds[lower])
    return float(mean + _DEVIATIONS * sd)


def find_bursts(envelope: Floats, rate_hz: float, start_s: float, threshold: float) -> list[Burst]:
    """Those under 200 ms apart are one. NaN is never part of a burst."""
    spans = [(first, end) for first, end in runs(envelope > threshold) if end - first >= _LEAST_S * rate_hz - 0.01]
    bursts = []
    for first, end in merge(spans, int(_SAME_BURST_S * rate_hz)):
        values = envelope[first:end].astype(float)
        area = float(np.nansum(np.maximum(values - threshold, 0)) / rate_hz)
        bursts.append(Burst(start_s + first / rate_hz, (end - first) / rate_hz, float(np.nanmax(values)), area))
    return bursts
