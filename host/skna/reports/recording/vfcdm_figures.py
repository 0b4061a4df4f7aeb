"""The pictures of VFCDM, after figures 2 and 3 of Kong et al."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from skna.analysis import Decomposition
from skna.core import Event
from skna.reports.palette import ACCENT, GREY, INK
from skna.reports.pictures import as_address, tidy

_CLOSE_UP_S = 0.1


def components(shown: Decomposition, events: Sequence[Event], unit: str) -> str:
    """Those that TVSKNA 1 sums are dark."""
    count, times_s = len(shown.spectra), _times_s(shown)
    figure = Figure(figsize=(10.5, 0.8 + 0.55 * count), layout="constrained")
    rows = figure.subplots(count, 2, sharex="col", width_ratios=(2, 1))
    for number, (in_time, in_frequency) in enumerate(rows):
        colour = INK if number in shown.steps.summed else GREY
        in_time.plot(times_s, shown.steps.components[number], color=colour, linewidth=0.4)
        in_time.set_ylabel("{}: {:.0f}–{:.0f} Hz".format(number, *shown.steps.bands_hz[number]), rotation=0, ha="right")
        in_frequency.plot(*shown.spectra[number], color=colour, linewidth=0.7)
        in_frequency.set_yticks([])
        _mark(in_time, shown, events)
        tidy(in_frequency)
    rows[0][0].set_title(f"Components, {unit}", fontsize=10, parse_math=False)
    rows[0][1].set_title("Their spectra, each on its own scale", fontsize=10)
    rows[-1][0].set_xlabel("Time, s")
    rows[-1][1].set_xlabel("Frequency, Hz")
    return as_address(figure)


def steps(shown: Decomposition, events: Sequence[Event], unit: str) -> str:
    figure, times_s, made = Figure(figsize=(10.5, 5), layout="constrained"), _times_s(shown), shown.steps
    named = {
        "The signal": shown.samples,
        f"1. The sum of components {made.summed[0]} to {made.summed[-1]}": made.total,
        "2. Its instantaneous amplitude": made.amplitude,
        "3. TVSKNA 1: the mean of that over 100 ms": made.envelope,
    }
    grid = figure.add_gridspec(len(named), 2, width_ratios=(2, 1))
    for row, (title, values) in enumerate(named.items()):
        axes = figure.add_subplot(grid[row, 0])
        axes.plot(times_s, values, color=INK, linewidth=0.5)
        axes.set_title(f"{title}, {unit}", fontsize=10, loc="left", parse_math=False)
        _mark(axes, shown, events)
    axes.set_xlabel("Time, s")
    close = figure.add_subplot(grid[1:3, 1])
    part = np.abs(times_s - times_s[made.envelope.argmax()]) < _CLOSE_UP_S / 2
    for values, colour in ((made.total, INK), (made.amplitude, ACCENT)):
        close.plot(1000 * (times_s[part] - times_s[part][0]), values[part], color=colour, linewidth=0.8)
    close.set_title("Steps 1 and 2, at the peak", fontsize=10)
    close.set_xlabel("ms")
    tidy(close)
    return as_address(figure)


def _times_s(shown: Decomposition) -> np.ndarray:
    return shown.start_s + np.arange(len(shown.samples)) / shown.rate_hz


def _mark(axes: Axes, shown: Decomposition, events: Sequence[Event]) -> None:
    for event in events:
        if 0 <= event.time_s - shown.start_s < len(shown.samples) / shown.rate_hz:
            axes.axvline(event.time_s, color="#c0392b", linewidth=0.8)
    axes.tick_params(labelsize=8)
    tidy(axes)
