"""Phase-rectified signal averaging: deceleration capacity, and the curve behind PRD. Ref: Liao et al., §2.4.2."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from skna.core import Floats, warn
from skna.heart.intervals import Intervals, runs_of

DC_REACH = 12
NO_DC_ANCHOR = f"no deceleration has {DC_REACH} normal intervals on each side"


@dataclass(frozen=True)
class PrsaCurve:
    """The mean of the windows around the anchors, which are at `len(values) // 2`. NaN if there are none."""

    values: Floats
    anchors: int


def average(runs: Iterable[Floats], reach: int, compared: int) -> PrsaCurve:
    """An anchor starts `compared` values whose mean is above that of as many before. No window leaves its run."""
    total, count = np.zeros(2 * reach), 0
    for run in runs:
        if len(run) >= 2 * reach:
            windows = np.lib.stride_tricks.sliding_window_view(run, 2 * reach)
            rise = windows[:, reach : reach + compared].mean(axis=1) - windows[:, reach - compared : reach].mean(axis=1)
            anchored = windows[rise > 1e-7]  # equal intervals may differ by a rounding error
            total, count = total + anchored.sum(axis=0), count + len(anchored)
    return PrsaCurve(total / count if count else total * np.nan, count)


def deceleration(intervals: Intervals) -> tuple[float, PrsaCurve]:
    curve = average((intervals.rr_ms[run] for run in runs_of(intervals.normal)), DC_REACH, 1)
    before_last, last, anchor, following = curve.values[DC_REACH - 2 : DC_REACH + 2].tolist()
    return (anchor + following - last - before_last) / 4, curve


def deceleration_capacity(rr_ms: ArrayLike, *, ectopic: str = "adaptive") -> float:
    """Deceleration capacity in ms.

    Parameters
    ----------
    rr_ms : array_like
        The intervals between beats, in ms.
    ectopic : {"adaptive", "paper", "none"}
        As in `skna.hrv`.

    Returns
    -------
    float
        Anchors are intervals longer than the one before, with 12 normal intervals on each side. With no anchor it is
        NaN, and a warning says so.
    """
    capacity_ms = deceleration(Intervals.of(rr_ms, ectopic))[0]
    if math.isnan(capacity_ms):
        warn(f"Deceleration capacity is undefined: {NO_DC_ANCHOR}.")
    return capacity_ms
