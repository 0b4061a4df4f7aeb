"""The beats that a board's rows are gated by, and the rows for which none are known."""

from collections.abc import Sequence

import numpy as np

from skna.analysis.artefacts import Mask
from skna.core import Floats, Signal
from skna.heart import BeatSeries, detect_in

_LONGEST_INTERVAL_S = 3


def beats_of_rows(rows: Signal, raw: Signal | None, listed: Sequence[BeatSeries]) -> tuple[Floats, Mask]:
    """From the channel's raw samples; and where those were lost or never sent, from what its board found."""
    board = rows.name.partition("@")[2]
    own = [each for each in listed if each.name.partition("@")[::2] == ("Beats", board)]
    times_s = rows.start_s + np.arange(len(rows.samples)) / rows.fs
    beats_s, unknown = np.empty(0), np.ones(len(times_s), bool)
    for series in filter(BeatSeries.is_a_heart, [detect_in(raw), *own] if raw else own):
        needed = np.interp(series.times_s, times_s, unknown) > 0
        beats_s = np.concatenate([beats_s, series.times_s[needed]])
        unknown &= ~_covers(series, times_s)
    return np.sort(beats_s), unknown


def _covers(series: BeatSeries, times_s: Floats) -> Mask:
    """At which of these rising times it would have any beat that there was."""
    edges_s = np.concatenate([times_s[:1], series.times_s, times_s[-1:]])
    is_whole = np.diff(edges_s) <= _LONGEST_INTERVAL_S
    is_whole[np.searchsorted(series.times_s, series.gaps_s)] = False
    return is_whole[np.searchsorted(series.times_s, times_s)]
