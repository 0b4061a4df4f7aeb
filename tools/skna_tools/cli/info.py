"""`skna info`."""

from collections import Counter
from typing import Any

from skna_tools.cli import options, output

_MOST_LISTED = 10
Facts = dict[str, Any]


def info(file: options.File, fs: options.Fs = None, unit: options.Unit = None, as_json: options.Json = False) -> None:
    """Show how a file is understood, before analysing it.

    Each rate, unit, gap and event is marked as stated by the file, given by you, or inferred.
    """
    from skna.analysis import describe

    found = describe(file, fs, unit)
    if as_json:
        output.print_json({"file": str(file), **found})
    else:
        _say(f"{file}: {found['format']}")
        _show_channels(found["channels"])
        _show_beats(found["beats"])
        _show_gaps(found["channels"] + found["beats"])
        _show_events(found["events"])
    if found["lacking"]:
        output.note(f"Warning: {found['lacking']}")


def _say(line: str) -> None:
    print(output.printable(line))


def _show_channels(channels: list[Facts]) -> None:
    rows = [
        [
            str(index),
            each["name"] if each["name_origin"] == "stated" else f"{each['name']} (inferred)",
            each["type"],
            f"{output.number(each['rate_hz'], '.7g')} ({each['rate_origin']})",
            f"{each['unit'] or '-'} ({each['unit_origin']})",
            output.number(each["start_s"], ".3f"),
            output.number(each["duration_s"], ".3f"),
            str(each["samples"]),
            each["analysed_as"],
        ]
        for index, each in enumerate(channels)
    ]
    if rows:
        headings = ["", "channel", "type", "rate, Hz", "unit", "start, s", "length, s", "samples", "analysed as"]
        output.table(headings, rows, left=(1, 2, 3, 4, 8))
    for what, source in dict.fromkeys(pair for each in channels for pair in each["inferred_from"].items()):
        _say(f"An inferred {what} is from {source}.")


def _show_beats(series: list[Facts]) -> None:
    for each in series:
        length = output.number(each["duration_s"], ".1f")
        _say(f"{each['name']}: {each['beats']} beats in {length} s, from {each['held']} ({each['unit_origin']}).")


def _show_gaps(holders: list[Facts]) -> None:
    """Channels that share their gaps share a line."""
    names: dict[str, list[str]] = {}
    for each in holders:
        if gaps := each["gaps"]:
            names.setdefault(_listed([_gap(gap) for gap in gaps]), []).append(each["name"])
    for gaps, sharing in names.items():
        _say(f"Gaps in {', '.join(sharing)}: {gaps}")
    if not names:
        _say("No gaps.")


def _gap(gap: Facts) -> str:
    place = f"sample {gap['first_sample']}" if gap["time_s"] is None else f"{gap['time_s']:.3f} s"
    size = "" if "samples" not in gap else "a pause " if gap["samples"] is None else f"{gap['samples']} samples "
    return f"{size}at {place} ({gap['origin']})"


def _show_events(events: list[Facts]) -> None:
    if not events:
        _say("No events.")
        return
    counts = Counter((each["label"], each["origin"]) for each in events)
    first_s = {(each["label"], each["origin"]): each["time_s"] for each in reversed(events)}
    lines = [f"{key[0]} ({key[1]}): {count}, first at {first_s[key]:.3f} s" for key, count in counts.items()]
    _say(f"Events, {len(events)} in all: {_listed(lines)}")


def _listed(items: list[str]) -> str:
    more = [f"and {len(items) - _MOST_LISTED} more: see --json"] if len(items) > _MOST_LISTED else []
    return "".join(f"\n  {item}" for item in items[:_MOST_LISTED] + more)
