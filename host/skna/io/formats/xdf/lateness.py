"""Tell late samples from lost ones, where time stamps jitter or come in packets.

A sample's lateness is its stamp less its place on an even grid. A delay is made up again. After a gap, even the most
punctual samples stay late.
"""

import bisect

import numpy as np
from scipy.ndimage import minimum_filter1d

from skna.core import Floats

_WINDOW_S = 2  # most delays are made up within this
_PATIENCE_S = 30  # and a radio's backlog within this
_FEWEST_PACKETS = 8
_SMALLEST_PACKET = 4
_MOST_FITTED = 1_000_000
_PASSES = 4
_CRYSTAL = 0.005  # a rate this near the nominal one needs no gaps to explain it


def packet_size(times_s: Floats, nominal_hz: float) -> int:
    """The samples that arrive together, if that is always the same number; or else 1."""
    steps_s = np.diff(times_s)
    usual_s = np.median(steps_s)
    off_s = steps_s - usual_s
    between = np.flatnonzero(abs(off_s) > max(0.02 / nominal_hz, 20 * np.median(abs(off_s))))
    if usual_s < 0.5 / nominal_hz:  # stamped on arrival, one just after the other
        between = np.flatnonzero(steps_s > _SMALLEST_PACKET / 2 / nominal_hz)
    elif not np.any(off_s[between] < 0):  # regular gaps, for none is made up
        return 1
    if len(between) < _FEWEST_PACKETS:
        return 1
    size = int(np.bincount(np.diff(between)).argmax())
    in_phase = np.bincount(between % size).max() > 0.9 * len(between)
    return size if size >= _SMALLEST_PACKET and in_phase else 1


def rate_of(times_s: Floats, edges: list[int], nominal_hz: float) -> float:
    """One slope by least squares for all runs, and each its own level. A backlog would bend it, and is left out."""
    some = np.arange(0, len(times_s), len(times_s) // _MOST_FITTED | 1)
    runs = np.searchsorted(edges, some, "right")
    for _ in range(_PASSES):
        counts = np.maximum(np.bincount(runs), 1)
        places, stamps_s = (x - (np.bincount(runs, x) / counts)[runs] for x in (some, times_s[some] - times_s[0]))
        if places @ stamps_s <= 0:
            return nominal_hz
        fs = float(places @ places / (places @ stamps_s))
        late_s = stamps_s - places / fs
        usual_s = np.median(late_s)
        punctual = late_s <= usual_s + 5 * np.median(abs(late_s - usual_s)) + 1 / fs
        some, runs = some[punctual], runs[punctual]
    return fs


def find_gaps(times_s: Floats, nominal_hz: float, packet: int) -> tuple[list[int], Floats]:
    """The edges of the runs between gaps, from 0 to the number of samples; and how many samples each gap lacks."""
    count = len(times_s)
    width = max(min(max(round(_WINDOW_S * nominal_hz), 16), count // 4), 1)
    edges, least_s = _steps_up(times_s, nominal_hz, width, packet)
    edges = _without_sawtooth(times_s, nominal_hz, edges, packet, width)
    for _ in range(2):  # a false gap bends the rate, by which the others are judged
        fs = rate_of(times_s, edges, nominal_hz)
        edges, sizes_s = _lasting(times_s - np.arange(count) / fs, edges, width, round(_PATIENCE_S * fs), least_s)
    sizes = np.maximum(np.array(sizes_s) * fs, 1)
    whole = np.round(sizes / packet) * packet
    return edges, np.where((whole > 0) & (abs(sizes - whole) < packet / 4), whole, sizes)


def _steps_up(times_s: Floats, nominal_hz: float, width: int, packet: int) -> tuple[list[int], float]:
    """Edges where lateness rises and stays for `width` samples, and the least rise that stands out from the jitter."""
    count, period_s = len(times_s), 1 / nominal_hz
    whole = count // width * width
    for _ in range(2):
        late_s = times_s - np.arange(count) * period_s
        rises_s = np.diff(late_s[:whole].reshape(-1, width).min(axis=1))
        # Where gaps are frequent, even the median window has one.
        periods_s = period_s + np.percentile(rises_s, [50, 25]) / width
        period_s = float(min(periods_s, key=lambda each: abs(each - 1 / nominal_hz)))
    late_s = times_s - np.arange(count) * period_s
    jitter_s = float(np.median(np.ptp(late_s[:whole].reshape(-1, width), axis=1)))
    least_s = 0.75 * (abs(period_s) + jitter_s)
    if packet > 1:  # one lost packet must show, though packets that are stamped on arrival jitter by as much
        least_s = min(least_s, 0.6 * packet / nominal_hz)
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
    return edges, least_s


def _without_sawtooth(times_s: Floats, nominal_hz: float, edges: list[int], packet: int, width: int) -> list[int]:
    """Packets wait for the radio's next turn, each a little less, until one just misses its turn and waits a whole one.

    That looks like a higher rate with small gaps. But a radio loses whole packets, and the nominal rate fits better.
    """
    late_s = times_s - np.arange(len(times_s)) / nominal_hz
    teeth = {
        at
        for at in edges[1:-1]
        if late_s[at : at + width].min() - late_s[max(at - width, 0) : at].min() < 0.75 * packet / nominal_hz
    }
    if packet == 1 or len(teeth) < 3:
        return edges
    fewer = [at for at in edges if at not in teeth]
    error_with, error_without = (abs(rate_of(times_s, each, nominal_hz) / nominal_hz - 1) for each in (edges, fewer))
    return fewer if error_without < max(error_with, _CRYSTAL) else edges


def _lasting(
    late_s: Floats, edges: list[int], width: int, patience: int, least_s: float
) -> tuple[list[int], list[float]]:
    """The edges whose rise is not made up within `patience` samples, and each one's rise."""
    kept, rises_s = [0], []
    longest_s = 0.0  # of the delays that were made up
    for at in edges[1:-1]:
        before_s = late_s[max(at - patience, kept[-1]) : at].min()
        rise_s = late_s[at : at + max(patience, width)].min() - before_s
        delay_s = late_s[at : at + width].max() - before_s
        # The file may end before a delay is made up.
        ends_too_soon = len(late_s) - at < 2 * width and delay_s <= longest_s
        if rise_s > least_s and not ends_too_soon:
            kept.append(at)
            rises_s.append(float(rise_s))
        else:
            longest_s = max(longest_s, delay_s)
    return [*kept, edges[-1]], rises_s
