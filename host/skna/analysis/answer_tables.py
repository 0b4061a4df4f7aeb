"""The answer as tables: `changes.csv` and `responses.csv`."""

from collections.abc import Iterator

from skna.analysis.answer import Answer
from skna.analysis.changes import Comparison, Key

Rows = Iterator[tuple[object, ...]]
# Of several segments, each is their mean, weighted by time.
_COMPARED = ("mean", "sd", "corrected_mean", "burst_rate", "burst_share", "share", "heart_rate_bpm", "rmssd_ms")
_MEASURES = (
    "responded",
    "onset_latency_s",
    "peak_latency_s",
    "offset_latency_s",
    "peak",
    "area",
    "before",
    "threshold",
    "window_mean",
    "window_s",
)


def change_rows(answer: Answer) -> Rows:
    numbers = ("baseline", "value", "change_percent", "low_percent", "high_percent")
    yield "channel", "label", "segments", "usable_s", "envelope", "index", *numbers, "unit", "verdict", "cautions"
    readings = [(lead, reading) for lead in answer.leads for reading in lead.readings]
    for lead, reading in readings:
        for label, key, cells in _changes(reading.comparison):
            is_main = key == (reading.channel.best_iskna, "mean")
            cautions = " ".join(caution.text for caution in reading.cautions_on(label)) if is_main else ""
            yield reading.channel.name, *cells, lead.verdict(label, reading) if is_main else "", cautions
    for name, comparison in answer.hearts.items():
        yield from ((name, *cells, "", "") for _, _, cells in _changes(comparison))


def _changes(comparison: Comparison) -> Iterator[tuple[str, Key, tuple[object, ...]]]:
    keys = [key for key in comparison.units if key[1] in _COMPARED and key in comparison.whole.values]
    for label, pool in comparison.conditions.items():
        for key in keys:
            numbers = vars(comparison.change(label, key)).values()
            yield label, key, (label, len(pool.segments), pool.usable_s, *key, *numbers, comparison.units[key])


def response_rows(answer: Answer) -> Rows:
    yield "channel", "envelope", "event", "label", "time_s", *_MEASURES, "unit", "muscle", "motion", "note"
    for lead in answer.leads:
        for number, (channel, response) in enumerate(lead.responses.found, 1):
            head = channel.name, channel.best_iskna, number, response.event.label, float(response.event.time_s)
            shares = channel.muscle.share(*response.span_s), channel.motion.share(*response.span_s)
            yield *head, *(getattr(response, name) for name in _MEASURES), channel.unit, *shares, response.note
