"""The answer's tables, as rows of text."""

import math

from skna.analysis import HEART_RATE, Answer, Comparison, Lead, Pool, Reading, Tally, signed
from skna.reports.recording.page import MOST_ROWS, Table, more, number, unit

MOST_AT_FIRST = 7  # conditions on the first screen
_YES_OR_NO = {True: "yes", False: "no", None: "–"}
_MEASURES = ("onset_latency_s", "peak_latency_s", "offset_latency_s", "peak", "area")
_HEART = {"Heart rate/min": HEART_RATE, "RMSSD, ms": ("heart", "rmssd_ms")}


def changes(answer: Answer, lead: Lead, most: int = MOST_ROWS) -> Table:
    """With no baseline, it has the levels alone."""
    channel, has_baseline = lead.channel, bool(answer.design.baseline)
    heart, labels = answer.hearts.get(answer.heart_of(lead)), list(answer.design.conditions)
    columns = {"Condition": ["(baseline)", *labels[:most]], "Time, s": [], f"aSKNA, {unit(channel)}": []}
    readings = [lead.readings[0], *map(lead.reading_for, labels[:most])]
    pools = [_pool(each.comparison, label) for each, label in zip(readings, [None, *labels], strict=False)]
    columns["Time, s"] = [f"{pool.usable_s:.0f}" for pool in pools]
    levels = [pool[each.channel.best_iskna, "mean"] for each, pool in zip(readings, pools, strict=True)]
    columns[f"aSKNA, {unit(channel)}"] = [*map(number, levels)]
    if has_baseline:
        judged = list(zip(readings[1:], labels, strict=False))
        columns["Change (95% interval)"] = ["", *(_with_interval(reading, label) for reading, label in judged)]
        columns["Verdict"] = ["", *(reading.verdict(label) or "–" for reading, label in judged)]
        tvskna = lead.readings[0].comparison, (channel.best_envelopes[1], "mean")
        columns["TVSKNA"] = ["", *(_percent(tvskna[0].change(label, tvskna[1]).percent) for label in labels[:most])]
        for other in (each for each in lead.readings[1:] if each.channel.is_features):
            columns["Board's own"] = ["", *(_percent(other.change(label).percent) for label in labels[:most])]
    columns["Bursts a minute"] = [_tenths(pool["iskna", "burst_rate"]) for pool in pools]
    if heart:
        columns["Heart rate"] = [_tenths(_pool(heart, label)[HEART_RATE]) for label in [None, *labels[:most]]]
    rows = [list(row) for row in zip(*columns.values(), strict=True)][not has_baseline :]
    note = f"The first {most} of {len(labels)} conditions; changes.csv has all." if len(labels) > most else ""
    return Table(
        "Change from baseline" if has_baseline else "By condition", [], list(columns), rows * bool(labels), note
    )


def heart_changes(heart: Comparison, most: int = MOST_ROWS) -> Table:
    def cell(pool: Pool, key: tuple[str, str]) -> str:
        percent = math.nan if pool is heart.baseline else heart.change(pool.label, key).percent
        return _tenths(pool[key]) + ("" if math.isnan(percent) else f" ({signed(percent)})")

    pools = [*[heart.baseline] * bool(heart.baseline.segments), *heart.conditions.values()] if heart.conditions else []
    rows = [[pool.label, f"{pool.usable_s:.0f}", *(cell(pool, key) for key in _HEART.values())] for pool in pools]
    note = f"The first {most} of {len(heart.conditions)} conditions; changes.csv has all."
    return Table("By condition", [], ["Condition", "Time, s", *_HEART], rows[: most + 1], note * (len(rows) > most + 1))


def tallies(lead: Lead) -> Table:
    def row(tally: Tally) -> list[str]:
        responded = f"{tally.responded} of {tally.judged}" if tally.judged else "–"
        return [tally.label, str(len(tally.responses)), responded, *_measures([*map(tally.median, _MEASURES)])]

    found = sorted(lead.responses.tallies(), key=lambda tally: -len(tally.responses))
    note = "Medians over the responses. Times count from the event."
    if lead.responses.by_chance[1]:
        note += " By chance, {} of {} windows with no event have a response.".format(*lead.responses.by_chance)
    headings = ["Label", "Events", "Responses", *_measure_headings(lead)]
    return Table("Responses by label", [], headings, [*map(row, found[:MOST_ROWS])], f"{note} {more(found)}")


def responses(lead: Lead) -> Table:
    found = [response for _, response in lead.responses.found]
    rows = [
        [
            each.event.label,
            f"{each.event.time_s:.2f}",
            _YES_OR_NO[each.responded],
            *_measures([getattr(each, name) for name in _MEASURES]),
            each.note,
        ]
        for each in found[:MOST_ROWS]
    ]
    return Table("Each event", [], ["Label", "At, s", "Response", *_measure_headings(lead), "Note"], rows, more(found))


def _measure_headings(lead: Lead) -> list[str]:
    return ["Onset, s", "Peak at, s", "Offset, s", f"Peak, {unit(lead.channel)}", f"Area, {unit(lead.channel)}·s"]


def _measures(values: list[float]) -> list[str]:
    *latencies_s, peak, area = values
    return [*("–" if math.isnan(each) else f"{each:.2f}" for each in latencies_s), number(peak), number(area)]


def _pool(comparison: Comparison, label: str | None) -> Pool:
    return comparison.baseline if label is None else comparison.conditions[label]


def _with_interval(reading: Reading, label: str) -> str:
    change = reading.change(label)
    if math.isnan(change.low_percent):
        return _percent(change.percent)
    return f"{signed(change.percent)} ({round(change.low_percent):+d} to {round(change.high_percent):+d})"


def _percent(percent: float) -> str:
    return "–" if math.isnan(percent) else signed(percent)


def _tenths(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:.1f}"
