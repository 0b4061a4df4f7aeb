"""Keep the QRS, which reaches into the SKNA bands, from passing for nerve activity."""

import numpy as np
from numpy.typing import NDArray

from skna.core import Floats
from skna.nerve.envelopes import smooth

LEAKAGE_S = 0.05  # on each side of a beat
GATE_S = 0.07  # wider, since a beat is timed at one end of some complexes


def near_beats(count: int, beats: Floats, fs: float, half_s: float) -> NDArray[np.bool]:
    """Which samples lie so near a beat. `beats` are in samples, and may lie outside."""
    edges = np.zeros(count + 1, np.int8)
    for shift, step in ((-half_s, 1), (half_s, -1)):
        np.add.at(edges, np.clip(np.rint(beats + shift * fs), 0, count).astype(int), step)
    return edges[:-1].cumsum(dtype=np.int8) > 0


def gated(magnitude: Floats, gate: NDArray[np.bool], fs: float, smoothing: str = "mean") -> Floats:
    """The envelope with the gated samples cut out: its window reaches across a gate, and keeps its length.

    Within a gate it holds the value at the cut.
    """
    if gate.all():
        return np.full(len(magnitude), np.nan)
    return smooth(magnitude[~gate], fs, smoothing)[np.maximum(np.cumsum(~gate) - 1, 0)]
