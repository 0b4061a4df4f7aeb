"""Lay time-stamped samples on an even grid, with their gaps."""

import bisect
import itertools
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter1d

from skna.core import Floats
from skna.io.column import BLOCK_VALUES
from skna.io.gaps import Rows

_WINDOW_S = 2  # late samples catch up within this; after a gap they never do
_ANCHOR_S = 10  # jitter is averaged over this


@dataclass(frozen=True)
class Grid:
    fs: float
    start_s: float
    edges: Rows  # the first sample of each run without a gap, and then the number of samples
    missing: Rows  # before each run, in all
    stamps_s: Floats  # some times on the file's clock
    shifts_s: Floats  # how much later those are on the grid

    @property
    def length(self) -> int:
        return int(self.edges[-1] + self.missing[-1])

    def places(self, first: int, end: int) -> Rows:
        samples = np.arange(first, end)
        return samples + self.missing[np.searchsorted(self.edges, samples, "right") - 1]

    def move(self, times_s: Floats) -> None:
        """Change times on the file's clock into those of the samples taken then."""
        for first in range(0, len(times_s), BLOCK_VALUES):
            block = times_s[first : first + BLOCK_VALUES]
            block += np.interp(block, self.stamps_s, self.shifts_s)


def fit(times_s: Floats, nominal_hz: float, exact: bool) -> Grid:
    """`exact` promises stamps without jitter."""
    if len(times_s) < 2:
        return Grid(nominal_hz, float(times_s[0]), np.array([0, 1]), np.array([0]), times_s.copy(), np.zeros(1))
    some = np.arange(0, len(times_s) - 1, len(times_s) // BLOCK_VALUES | 1)
    usual = float(np.median(times_s[some + 1] - times_s[some]))
    near = abs(usual * nominal_hz - 1) < 0.2
    usual = usual if near else 1 / nominal_hz
    long, short = [], 0
    for first in range(0, len(times_s) - 1, BLOCK_VALUES):
        steps = np.diff(times_s[first : first + BLOCK_VALUES + 1])
        long.append(np.flatnonzero(steps > 1.5 * usual) + first + 1)
        short += int(np.count_nonzero(steps < usual / 2))
    after_gaps = np.concatenate(long)
    # Jitter makes short steps as well as long ones. Gaps make only long ones.
    if exact or (near and not short and 10 * len(after_gaps) < len(times_s)):
        return _fit_exact(times_s, after_gaps, usual)
    return _fit_jittered(times_s, nominal_hz)


def _fit_exact(times_s: Floats, after_gaps: Rows, usual_s: float) -> Grid:
    jumps_s = times_s[after_gaps] - times_s[after_gaps - 1]
    periods = len(times_s) - 1 - len(after_gaps)
    fs = float(periods / (times_s[-1] - times_s[0] - jumps_s.sum())) if periods else 1 / usual_s
    edges = np.concatenate([[0], after_gaps, [len(times_s)]])
    missing = _missing(jumps_s * fs - 1)
    anchors = np.unique(np.concatenate([np.arange(0, len(times_s), max(round(fs), 1)), edges[:-1], edges[1:] - 1]))
    places = anchors + missing[np.searchsorted(edges, anchors, "right") - 1]
    return Grid(fs, float(times_s[0]), edges, missing, times_s[anchors], times_s[0] + places / fs - times_s[anchors])


def _missing(gaps: Floats) -> Rows:
    """Rounded as a running sum, so that the errors of many gaps do not add up."""
    return np.concatenate([[0], np.round(np.cumsum(np.minimum(gaps, 1e12)))]).astype(np.int64)


def _fit_jittered(times_s: Floats, nominal_hz: float) -> Grid:
    count = len(times_s)
    width = max(min(max(round(_WINDOW_S * nominal_hz), 16), count // 4), 1)
    edges = _lasting_steps(times_s, nominal_hz, width)
    runs = [times_s[first:end] for first, end in itertools.pairwise(edges)]
    # One slope by least squares for all runs, and each its own level.
    spread = sum(len(run) * (len(run) ** 2 - 1) / 12 for run in runs)
    rise = sum((np.arange(len(run)) - (len(run) - 1) / 2) @ (run - run[0]) for run in runs)
    fs = float(spread / rise) if rise > 0 else nominal_hz
    late_s = times_s - np.arange(count) / fs
    sizes_s = [
        late_s[at : min(at + width, end)].min() - late_s[max(at - width, first) : at].min()
        for first, at, end in zip(edges, edges[1:], edges[2:], strict=False)
    ]
    missing = _missing(np.maximum(np.array(sizes_s) * fs, 1))
    late_s -= np.repeat(missing, np.diff(edges)) / fs
    start_s = float(late_s.mean())
    cuts = np.arange(max(round(count / (_ANCHOR_S * fs)), 1))
    cuts = np.unique(cuts * count // len(cuts))
    lengths = np.diff(cuts, append=count)
    stamps_s = np.maximum.accumulate(np.add.reduceat(times_s, cuts) / lengths)
    return Grid(fs, start_s, np.array(edges), missing, stamps_s, start_s - np.add.reduceat(late_s, cuts) / lengths)


def _lasting_steps(times_s: Floats, nominal_hz: float, width: int) -> list[int]:
    """The edges of the runs. A gap is a step after which even the most punctual samples are late."""
    count, period_s = len(times_s), 1 / nominal_hz
    whole = count // width * width
    for _ in range(2):
        late_s = times_s - np.arange(count) * period_s
        rises_s = np.diff(late_s[:whole].reshape(-1, width).min(axis=1))
        period_s += float(np.median(rises_s)) / width
    late_s = times_s - np.arange(count) * period_s
    jitter_s = float(np.median(np.ptp(late_s[:whole].reshape(-1, width), axis=1)))
    least_s = 0.75 * (abs(period_s) + jitter_s)
    ahead = minimum_filter1d(late_s, width, origin=-(width // 2), mode="nearest")
    behind = minimum_filter1d(late_s, width, origin=(width - 1) // 2, mode="nearest")
    steps_s = np.diff(late_s)
    candidates = np.flatnonzero((steps_s > least_s) & (ahead[1:] - behind[:-1] > least_s))
    edges = [0, count]
    for before in candidates[np.argsort(-steps_s[candidates])]:
        at = int(before) + 1
        place = bisect.bisect(edges, at)
        # Beside a larger gap or an end, too few samples tell a step from jitter, unless it is far larger.
        if min(at - edges[place - 1], edges[place] - at) > width or steps_s[before] > 2.5 * least_s:
            edges.insert(place, at)
    return edges
