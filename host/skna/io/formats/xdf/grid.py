"""Lay time-stamped samples on an even grid, with their gaps."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from skna.core import Floats
from skna.io.formats.xdf import lateness
from skna.io.gaps import Rows

_GAP_STEPS = 1.5  # where stamps are clean, a longer step is a gap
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

    def moved(self, times_s: Floats) -> Floats:
        """For times on the file's clock, those of the samples taken then."""
        return times_s + np.interp(times_s, self.stamps_s, self.shifts_s)


def fit(times_s: Floats, nominal_hz: float) -> Grid:
    """For another program's stamps, which may jitter."""
    steps_s = np.diff(times_s)
    if not len(steps_s):
        return fit_exact(lambda: iter([times_s]), nominal_hz)
    usual_s, packet = float(np.median(steps_s)), lateness.packet_size(times_s, nominal_hz)
    # Jitter makes short steps as well as long ones. Gaps make only long ones.
    has_only_gaps = steps_s.min() >= usual_s / 2 and np.mean(steps_s > _GAP_STEPS * usual_s) < 0.1
    if packet == 1 and _is_near(usual_s, nominal_hz) and has_only_gaps:
        return fit_exact(lambda: iter([times_s]), nominal_hz)
    return _fit_jittered(times_s, nominal_hz, packet)


def fit_exact(blocks: Callable[[], Iterator[Floats]], nominal_hz: float) -> Grid:
    """For stamps without jitter. `blocks` gives them in order, each time that it is called, so that none are held."""
    opening_s = next(blocks())
    start_s, usual_s = float(opening_s[0]), float(np.median(np.diff(opening_s))) if len(opening_s) > 1 else 0.0
    usual_s = usual_s if _is_near(usual_s, nominal_hz) else 1 / nominal_hz
    edges, jumps_s, count, end_s = [0], [], 0, start_s
    for times_s in blocks():
        steps_s = np.diff(times_s, prepend=end_s)
        after_gaps = np.flatnonzero(steps_s > _GAP_STEPS * usual_s)
        edges += (count + after_gaps).tolist()
        jumps_s += steps_s[after_gaps].tolist()
        count, end_s = count + len(times_s), times_s[-1]
    periods = count - len(edges)
    fs = float(periods / (end_s - start_s - np.sum(jumps_s))) if periods else 1 / usual_s
    bounds, missing = np.array([*edges, count]), _missing(np.array(jumps_s) * fs - 1)
    anchors = np.unique(np.concatenate([np.arange(0, count, max(round(fs), 1)), bounds[:-1], bounds[1:] - 1]))
    places = anchors + missing[np.searchsorted(bounds, anchors, "right") - 1]
    stamps_s = _taken(blocks(), anchors)
    return Grid(fs, start_s, bounds, missing, stamps_s, start_s + places / fs - stamps_s)


def _is_near(step_s: float, nominal_hz: float) -> bool:
    return abs(step_s * nominal_hz - 1) < 0.2


def _taken(blocks: Iterator[Floats], samples: Rows) -> Floats:
    found, first = [], 0
    for block in blocks:
        found.append(block[samples[slice(*samples.searchsorted([first, first + len(block)]))] - first])
        first += len(block)
    return np.concatenate(found)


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
