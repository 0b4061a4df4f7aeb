"""Every channel at once: a lane each, with its electrodes' state, its ECG and its iSKNA."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skna.core import Floats
from skna_tools.view import derive
from skna_tools.view.canvas import INK, ISKNA, Canvas
from skna_tools.view.traces import Channel, Notice, Source, Trace

_FILL = 0.62  # of a lane, under its caption
_RECENT_S = 1.5  # for a flag to be named, and for aSKNA


class Lanes:
    def __init__(self, layout: Any) -> None:
        self.ecg, self.iskna = Canvas(), Canvas()
        for canvas, share in ((self.ecg, 3), (self.iskna, 2)):
            canvas.names_spans = False
            layout.addItem(canvas)
            layout.layout.setColumnStretchFactor(layout.currentCol - 1, share)
        self._curves = self.ecg.curve(INK), self.iskna.curve(ISKNA)  # one for all lanes paints faster than one each

    def scroll(self, count: int, start_s: float, end_s: float) -> None:
        for canvas in (self.ecg, self.iskna):
            canvas.frame((start_s, end_s), (-count, 0))

    def draw(self, source: Source, channels: Sequence[Channel], chosen: int, start_s: float, end_s: float) -> None:
        points: tuple[list[Floats], list[Floats]] = [], []
        for canvas in (self.ecg, self.iskna):
            canvas.spans, canvas.captions = [], []
        step_s = (end_s - start_s) / max(self.ecg.width(), 100)
        for index, channel in enumerate(channels):
            flags = channel.flags(start_s, end_s)
            flagged = derive.flagged(flags)
            ecg = derive.thin(channel.ecg(start_s, end_s), step_s)
            iskna = derive.clean(channel, channel.iskna, start_s, end_s)
            good = derive.usable(ecg, flags).values
            low, high = np.fmin.reduce(good, initial=np.nan), np.fmax.reduce(good, initial=np.nan)
            peak = np.fmax.reduce(iskna.values, initial=0)
            points[0].append(_fit(ecg, low, high, index))
            points[1].append(_fit(derive.thin(iskna, step_s), 0, peak, index))
            self.ecg.spans += [
                (span, -index - 1, -index) for span in flagged + derive.gaps(ecg) if span.kind != "settling"
            ]
            self.iskna.spans += [(span, -index - 1, -index) for span in flagged + derive.gaps(flags)]

            contact = source.contact(channel)
            faults = {span.kind for span in flagged if span.end_s > end_s - _RECENT_S} - {"settling"}
            faults -= {"electrode off"} if contact else set()
            caption = [Notice("▶ " * (index == chosen) + channel.name[:24]), *contact]
            caption += [Notice(fault.upper(), False) for fault in sorted(faults)]
            caption += [Notice(f"{(high - low) / 1000:.1f} mV")] if high >= low else []
            self.ecg.captions.append((-index, caption))
            recent = iskna.values[(iskna.times_s > end_s - _RECENT_S) & np.isfinite(iskna.values)]
            self.iskna.captions.append(
                (-index, [Notice(f"aSKNA {recent.mean():.2f} µV" if recent.size else "aSKNA -")])
            )
        for curve, lanes in zip(self._curves, points, strict=True):
            curve.setData(*np.hstack(lanes))


def _fit(trace: Trace, low: float, high: float, lane: int) -> Floats:
    """Times and heights, with a NaN to lift the pen."""
    share = np.clip((trace.values - low) / max(high - low, 1e-3), 0, 1)
    return np.hstack([[trace.times_s, share * _FILL + 0.04 - lane - 1], [[np.nan], [np.nan]]])
