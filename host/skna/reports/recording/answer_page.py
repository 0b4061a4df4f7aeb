"""The answer's tables, as rows of text."""

import math

from skna.analysis import HEART_RATE, Answer, Comparison, Lead, Pool, Reading, Tally, shortened, signed
from skna.reports.recording.page import MOST_ROWS, Table, more, number, unit

MOST_AT_FIRST = 7  # conditions on the first screen
_YES_OR_NO = {True: "yes", False: "no", None: "–"}
_MEASURES = ("onset_latency_s", "peak_latency_s", "offset_latency_s", "peak", "area")
_HEART = {"Heart rate/min": HEART_RATE, "RMSSD, ms": ("heart", "rmssd_ms")}


def changes(answer: Answer, lead: Lead, most: int = MOST_ROWS) -> Table:
    """With no baseline, it has the levels alone."""
    labels, heart = list(answer.design.conditions)[:most], answer.hearts.get(answer.heart_of(lead))
    has_baseline = bool(answer.design.baseline)

    def row(label: str | None) -> dict[str, str]:
        """None is the baseline."""
        reading = lead.readings[0] if label is None else lead.reading_for(label)
        pool = _pool(reading.comparison, label)
        cells = {
            "Condition": "(baseline)" if label is None else shortened(label),
            "Time, s": f"{pool.usable_s:.0f}",
            f"aSKNA, {unit(lead.channel)}": number(pool[reading.channel.best_iskna, "mean"]),
        }
        cells |= _change_cells(lead, label) if has_baseline and label is not None else {}
        cells["Bursts a\N{NO-BREAK SPACE}minute"] = _tenths(pool["iskna", "burst_rate"])
        return cells | ({"Heart rate": _tenths(_pool(heart, label)[HEART_RATE])} if heart else {})

    found = [*map(row, [None, *labels] if has_baseline and labels else labels)]
    headings = list(found[-1]) if found else []
    rows = [[cells.get(heading, "") for heading in headings] for cells in found]
    title = "Change from baseline" if has_baseline else "By condition"
    return Table(title, [], headings, rows, _more_conditions(len(answer.design.conditions), most))


def _change_cells(lead: Lead, label: str) -> dict[str, str]:
    reading = lead.reading_for(label)
    tvskna = reading.comparison.change(label, (reading.channel.best_envelopes[1], "mean"))
    cells = {
        "Change (95% interval)": _with_interval(reading, label),
        "Verdict": lead.verdict(label) or "–",
        "TVSKNA change": _percent(tvskna.percent),
    }
    if board := next((each for each in lead.readings[1:] if each.channel.is_features), None):
        cells["Board's change"] = _percent(board.change(label).percent)
    return cells


def _more_conditions(count: int, most: int) -> str:
    return f"The first {most} of {count} conditions; changes.csv has all." if count > most else ""


def heart_changes(heart: Comparison, most: int = MOST_ROWS) -> Table:
    def cell(pool: Pool, key: tuple[str, str]) -> str:
        percent = math.nan if pool is heart.baseline else heart.change(pool.label, key).percent
        return _tenths(pool[key]) + ("" if math.isnan(percent) else f" ({signed(percent)})")

    pools = list(heart.conditions.values())[:most]
    pools = [heart.baseline, *pools] if pools and heart.baseline.results else pools
    rows = [[shortened(x.label), f"{x.usable_s:.0f}", *(cell(x, key) for key in _HEART.values())] for x in pools]
    headings = ["Condition", "Time, s", *_HEART]
    return Table("By condition", [], headings, rows, _more_conditions(len(heart.conditions), most))


def tallies(answer: Answer, lead: Lead) -> Table:
    """A single marker with no response is left out: it starts a condition, whose slower change is told elsewhere."""

    def row(tally: Tally) -> list[str]:
        responded = f"{tally.responded} of {tally.judged}" if tally.judged else "–"
        return [
            shortened(tally.label),
            str(len(tally.responses)),
            responded,
            *_measures([*map(tally.median, _MEASURES)]),
        ]

    resting = {each.label for each in answer.design.baseline}
    told = [x for x in lead.responses.tallies() if x.responded or (len(x.responses) > 1 and x.label not in resting)]
    found = sorted(told, key=lambda tally: -len(tally.responses))
    note = f"Medians over the responses. {_rule(lead)}"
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
    return Table(
        "Each event",
        [],
        ["Label", "At, s", "Response", *_measure_headings(lead), "Note"],
        rows,
        f"{_rule(lead)} {more(found)}",
    )


def _rule(lead: Lead) -> str:
    ratios = [each.threshold / each.before for _, each in lead.responses.found if each.before > 0]
    least = f" Here a response is a rise to at least {ratios[0]:.1f} times the level before." if ratios else ""
    return f"Times count from the event.{least}"


def _measure_headings(lead: Lead) -> list[str]:
    return ["Onset, s", "Peak at, s", "Offset, s", f"Peak, {unit(lead.channel)}", f"Area, {unit(lead.channel)}·s"]


def _measures(values: list[float]) -> list[str]:
    *latencies_s, peak, area = values
    return [*("–" if math.isnan(each) else f"{each:z.2f}" for each in latencies_s), number(peak), number(area)]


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
