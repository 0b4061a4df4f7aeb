"""The tidy tables: one observation a row, the first row naming the columns."""

import math
from collections.abc import Callable

from skna.analysis.answer_tables import Rows, change_rows, response_rows
from skna.analysis.heart_tables import beat_rows, pdm_rows
from skna.analysis.motion_table import motion_rows
from skna.analysis.normalizing import normalized
from skna.analysis.pipeline import Analysis

_SEGMENT = ("channel", "verdict", "segment", "label", "start_s", "end_s")


def _indices(analysis: Analysis) -> Rows:
    yield (
        *_SEGMENT,
        "usable",
        "muscle",
        "motion",
        "envelope",
        "index",
        "m",
        "r",
        "value",
        "unit",
        "note",
        "normalized",
    )
    for name, verdict, segments, scales in (
        *((channel.name, channel.verdict, channel.segments, channel.scales) for channel in analysis.channels),
        *((heart.beats.name, "", heart.segments, {}) for heart in analysis.hearts),
        *((name, "", segments, {}) for name, segments in analysis.eeg.items()),
        *((motion.name, "", motion.segments, {}) for motion in analysis.lone_motions),
    ):
        for number, each in enumerate(segments):
            head = (name, verdict, number, *vars(each.segment).values(), each.usable, each.muscle if verdict else None)
            for i in each.indices:
                scaled = normalized(i, scales) if scales else None
                yield *head, each.motion, i.envelope, i.name, i.m, i.r, i.value, i.unit, i.note, scaled


def _band_power(analysis: Analysis) -> Rows:
    yield (*_SEGMENT, "low_hz", "high_hz", "power", "unit", "percent", "heart_free_power")
    for channel in analysis.channels:
        for number, each in enumerate(channel.segments):
            head, total = (
                (channel.name, channel.verdict, number, *vars(each.segment).values()),
                sum(p for _, p in each.band_powers),
            )
            for (band, power), heart_free in zip(each.band_powers, each.heart_free_powers, strict=True):
                yield (*head, *band, power, f"{channel.unit}^2", 100 * power / total if total else math.nan, heart_free)


def _bursts(analysis: Analysis) -> Rows:
    yield (
        "channel",
        "envelope",
        "onset_s",
        "duration_s",
        "peak",
        "area",
        "threshold",
        "unit",
        "threshold_from",
        "muscle",
        "motion",
    )
    for channel in analysis.channels:
        for name, bursts in channel.bursts.items():
            for burst in bursts.found:
                span_s = burst.onset_s, burst.onset_s + burst.duration_s
                shares = channel.muscle.share(*span_s), channel.motion.share(*span_s)
                yield (channel.name, name, *vars(burst).values(), bursts.threshold, channel.unit, bursts.basis, *shares)


def _lines(analysis: Analysis) -> Rows:
    yield "channel", "frequency_hz", "height_db", "amplitude", "unit", "notched"
    for channel in analysis.channels:
        yield from ((channel.name, *vars(line).values(), channel.unit, notched) for line, notched in channel.lines)


def _warnings(analysis: Analysis) -> Rows:
    yield "channel", "code", "severity", "start_s", "end_s", "text"
    for name, finding in analysis.findings:
        for span_s in finding.spans_s or [(None, None)]:
            yield (name, finding.code, finding.severity, *span_s, finding.text)


TABLES: dict[str, Callable[[Analysis], Rows]] = {
    "changes": lambda analysis: change_rows(analysis.answer),
    "responses": lambda analysis: response_rows(analysis.answer),
    "indices": _indices,
    "band_power": _band_power,
    "bursts": _bursts,
    "lines": _lines,
    "beats": beat_rows,
    "pdm": pdm_rows,
    "motion": motion_rows,
    "warnings": _warnings,
}
