"""The heart's tidy tables: a row for each beat, and one for each window of PDM."""

from collections.abc import Iterator

from skna.analysis.pipeline import Analysis
from skna.heart import Pdm


def beat_rows(analysis: Analysis) -> Iterator[tuple[object, ...]]:
    """A row also describes the interval that ends in its beat."""
    yield "channel", "time_s", "rr_ms", "normal", "t_angle_deg", "reason", "quality"
    for heart in analysis.hearts:
        intervals, name = heart.beats.intervals, heart.beats.name
        angles_deg = [None] * len(intervals.rr_ms) if heart.angles_deg is None else heart.angles_deg.tolist()
        known = heart.beats.quality
        first, *quality = [None] * len(heart.beats.times_s) if known is None else known.round(3).tolist()
        yield name, float(heart.beats.times_s[0]), None, None, None, None, first
        columns = intervals.end_s.tolist(), intervals.rr_ms.tolist(), intervals.normal.tolist(), angles_deg
        yield from ((name, *row) for row in zip(*columns, intervals.reasons.tolist(), quality, strict=True))


def pdm_rows(analysis: Analysis) -> Iterator[tuple[object, ...]]:
    yield "channel", *Pdm.COLUMNS
    for heart in analysis.hearts:
        yield from ((heart.beats.name, *row) for row in heart.whole.pdm.rows())
