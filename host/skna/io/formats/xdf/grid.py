"""Lay time-stamped samples on an even grid, with their gaps."""

from dataclasses import dataclass

import numpy as np

from skna.core import Floats
from skna.io.column import BLOCK_VALUES
from skna.io.formats.xdf import lateness
from skna.io.gaps import Rows

_ANCHOR_S = 10  # holds a punctual sample


@dataclass(frozen=True)
class Grid:
    fs: float
    start_s: float
    edges: Rows  # the first sample of each run without a gap, and then the number of samples
    missing: Rows  # before each run, in all
    stamps_s: Floats  # some times on the file's clock
    shifts_s: Floats  # how much later those are on the grid
    packet: int = 1  # the samples that arrived together

    @property
    def length(self) -> int:
        return int(self.edges[-1] + self.missing[-1])

    @property
    def gap_starts(self) -> tuple[int, ...]:
        return tuple((self.edges[1:-1] + self.missing[:-1]).tolist())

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
    packet = 1 if exact else lateness.packet_size(times_s, nominal_hz)
    # Jitter makes short steps as well as long ones. Gaps make only long ones.
    if exact or (near and packet == 1 and not short and 10 * len(after_gaps) < len(times_s)):
        return _fit_exact(times_s, after_gaps, usual)
    return _fit_jittered(times_s, nominal_hz, packet)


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


def _fit_jittered(times_s: Floats, nominal_hz: float, packet: int) -> Grid:
    count = len(times_s)
    edges, sizes = lateness.find_gaps(times_s, nominal_hz, packet)
    missing = _missing(sizes)
    places = np.arange(count) + np.repeat(missing, np.diff(edges))
    fs = lateness.rate_of(times_s, edges, nominal_hz)
    if abs(places[-1] / fs - places[-1] / nominal_hz) < np.std(times_s - places / fs) / 2:
        fs = nominal_hz  # the stamps are too rough to tell the two apart
    late_s = times_s - places / fs
    start_s = float(np.median(late_s))
    # The most punctual sample of each stretch shows how the clocks wander, whatever delays there were.
    cuts = np.arange(max(round(count / (_ANCHOR_S * fs)), 1))
    cuts = np.unique(cuts * count // len(cuts))
    stamps_s = np.maximum.accumulate(np.add.reduceat(times_s, cuts) / np.diff(cuts, append=count))
    least_s = np.minimum.reduceat(late_s, cuts)
    return Grid(fs, start_s, np.array(edges), missing, stamps_s, np.median(least_s) - least_s, packet)
