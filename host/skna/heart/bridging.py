"""Runs of intervals for a spectrum or a model, which an isolated ectopic beat does not end."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve

from skna.core import Floats
from skna.heart.intervals import Intervals, Reason, runs_of

MOST_BRIDGED = 0.1  # of a frame or a window
_LONGEST_HOLE, _LONGEST_HOLE_S = 3, 4.0  # two ectopic beats and their pause
_ORDER = 12


@dataclass(frozen=True, eq=False)
class Run:
    at_s: Floats
    rr_ms: Floats
    filled: NDArray[np.bool]  # made up from the intervals around it

    @property
    def duration_s(self) -> float:
        return float(self.at_s[-1] - self.at_s[0])

    def filled_at(self, times_s: Floats) -> NDArray[np.bool]:
        return self.filled.take(np.searchsorted(self.at_s, times_s), mode="clip")


def bridged_runs(intervals: Intervals, shortest_s: float) -> list[Run]:
    """Those that last so long. A hole between normal intervals is filled if it is short, and no gap in the record."""
    joined = intervals.normal
    for hole in runs_of(~joined):
        inner = hole.start > 0 and hole.stop < len(joined)
        short = hole.stop - hole.start <= _LONGEST_HOLE and intervals.rr_ms[hole].sum() <= 1000 * _LONGEST_HOLE_S
        joined[hole] = inner and short and Reason.GAP not in intervals.reasons[hole]
    parts = (intervals[run] for run in runs_of(joined))
    return [_filled(part) for part in parts if part.end_s[-1] - part.end_s[0] >= shortest_s]


def _filled(intervals: Intervals) -> Run:
    """A hole gets as many beats as the rate around it has room for."""
    normal, end_s, rr_ms = intervals.normal, intervals.end_s, intervals.rr_ms
    added_s = [np.empty(0)]
    for hole in runs_of(~normal):
        count = max(round(rr_ms[hole].sum() / rr_ms[[hole.start - 1, hole.stop]].mean()), 1)
        added_s.append(np.linspace(end_s[hole.start - 1], end_s[hole.stop - 1], count + 1)[1:])
    at_s = np.sort(np.concatenate([end_s[normal], *added_s]))
    filled = ~np.isin(at_s, end_s[normal])
    values_ms = np.interp(at_s, end_s[normal], rr_ms[normal])
    if filled.any():
        values_ms[filled] += _likeliest_changes(values_ms - values_ms.mean(), filled)
    return Run(at_s, values_ms, filled)


def _likeliest_changes(series: Floats, free: NDArray[np.bool]) -> Floats:
    """To the free values, so that the series' own autoregressive model predicts it best.

    A straight line or a spline would move power from HF to LF.
    """
    order = min(_ORDER, len(series) // 5)
    covariances = np.array([series[: len(series) - lag] @ series[lag:] for lag in range(order + 1)])
    covariances[0] = 1.001 * covariances[0] + 1e-9  # a steady rhythm has no model otherwise
    taps = np.append(1, -linalg.solve_toeplitz(covariances[:-1], covariances[1:]))
    errors = sparse.diags_array(taps, offsets=-np.arange(order + 1), shape=(len(series),) * 2, format="csc")
    of_free = errors[:, np.flatnonzero(free)]
    return spsolve((of_free.T @ of_free).tocsc(), -(of_free.T @ (errors @ series)))
