"""What else may have made a condition differ from the baseline."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from skna.analysis.changes import LEAST_CHANGE_PERCENT, Comparison, Key, Pool, change_between
from skna.analysis.design import overlap_s
from skna.analysis.envelopes import QUIET, STILL
from skna.analysis.results import ChannelResult
from skna.analysis.wording import listed, quoted, signed, span
from skna.nerve import MUSCLE_HZ

_NOTABLE_SHARE = 0.02  # of a condition's time
_MOST_EXPLAINED = 0.5  # of a change
_LEAST_USABLE = 0.9
_SHORTEST_BASELINE_S = 10
_TILT_DEG = 20
_QUIET_LEVEL = ("muscle", "quiet_level")
# By the code of a finding. Those with spans of time bear only on the conditions that they touch.
_IN_SPANS = {
    "no-motion-data": "Movement was not checked in part of {}.",
    "no-heartbeat": "No heartbeat is known in part of {}.",
    "summaries": "Only the board's summaries of each second were kept in part of {}, with no bursts or responses.",
    "follows-breathing": "The signal follows the breath in {}, as chest muscle does.",
}
_THROUGHOUT = {
    "no-heartbeat": "No heartbeat is known, so the heart's own signal stays in: a faster heart alone raises it.",
    "no-raw": "There are no raw samples, so muscle cannot be ruled out.",
    "steady-muscle": "Steady muscle activity is likely throughout, and is part of every level.",
    "noise-floor": "The amplifier's noise is over half of the power, so each change reads smaller than it is.",
    "lines": "Narrow lines of interference stay in the band, and may differ between conditions.",
}


@dataclass(frozen=True)
class Caution:
    text: str
    labels: tuple[str, ...] = ()  # of the conditions on which it bears; none for all
    confounds: bool = False  # it may account for their change


def cautions_of(channel: ChannelResult, comparison: Comparison) -> list[Caution]:
    """The gravest first."""
    if not (comparison.baseline.segments and comparison.conditions):
        return []
    best = channel.best_iskna
    found = [
        *_of_flagged_time(comparison, best, "Muscle", ("muscle", "share"), "iskna" + QUIET),
        *_of_flagged_time(comparison, best, "Movement", ("motion", "share"), best + STILL),
        *_of_steady_muscle(channel, comparison),
        *_of_posture(comparison),
        *_of_baseline(channel, comparison),
        *_of_lost_time(comparison),
        *_of_findings(channel, comparison),
    ]
    return sorted(found, key=lambda caution: not caution.confounds)


def _of_flagged_time(comparison: Comparison, best: str, what: str, share: Key, without: str) -> Iterator[Caution]:
    """`best` and `without` name an envelope with the flagged time, and without it."""
    flagged: dict[bool, dict[str, str]] = {True: {}, False: {}}
    for label, pool in comparison.conditions.items():
        if pool[share] > _NOTABLE_SHARE or comparison.baseline[share] > _NOTABLE_SHARE:
            change, left = (comparison.change(label, (name, "mean")) for name in (best, without))
            explained = change.is_clear and not left.percent / change.percent > 1 - _MOST_EXPLAINED
            flagged[explained][label] = (
                f"{'unknown' if math.isnan(left.percent) else signed(left.percent)} in {quoted(label)}"
            )
    for explained, start in ((True, "may account for the change"), (False, "is flagged in places")):
        if found := flagged[explained]:
            text = f"{what} {start}. Without the time that has it, the change is {listed(list(found.values()))}."
            yield Caution(text, tuple(found), explained)


def _of_steady_muscle(channel: ChannelResult, comparison: Comparison) -> Iterator[Caution]:
    labels = [
        label
        for label, pool in comparison.conditions.items()
        if comparison.change(label, (channel.best_iskna, "mean")).is_clear
        and abs(comparison.change(label, _QUIET_LEVEL).percent) >= LEAST_CHANGE_PERCENT
        and _steady_share(channel, comparison.baseline, pool) > _MOST_EXPLAINED
    ]
    if labels:
        text = f"The muscle band changes too in {_named(labels)}, by enough to account for half of the change or more."
        yield Caution(text, tuple(labels), confounds=True)


def _of_posture(comparison: Comparison) -> Iterator[Caution]:
    tilts_deg = {label: pool["motion", "posture"] for label, pool in comparison.conditions.items()}
    if tilted := {label: f"{deg:.0f}° in {quoted(label)}" for label, deg in tilts_deg.items() if deg > _TILT_DEG}:
        text = (
            f"The posture differs from the baseline's by {listed(list(tilted.values()))}. That alone can change SKNA."
        )
        yield Caution(text, tuple(tilted))


def _steady_share(channel: ChannelResult, baseline: Pool, condition: Pool) -> float:
    """The most of the change in power that unflagged muscle can be: per hertz, it is no stronger above its band."""

    def rise(key: Key) -> float:
        return condition[key] ** 2 - baseline[key] ** 2

    if "iskna" not in channel.bands_hz:
        return math.nan
    low_hz, high_hz = channel.bands_hz["iskna"]
    muscle = rise(_QUIET_LEVEL) * (high_hz - low_hz) / (MUSCLE_HZ[1] - MUSCLE_HZ[0])
    band = rise(("iskna" + QUIET if channel.has_heartbeat else "iskna", "mean")) * math.pi / 2
    return muscle / band if band else math.nan


def _of_baseline(channel: ChannelResult, comparison: Comparison) -> Iterator[Caution]:
    first, *others = comparison.parts
    tasks_s = [(each.start_s, each.end_s) for pool in comparison.conditions.values() for each in pool.segments]
    first_task_s = min((start_s for start_s, _ in tasks_s if start_s >= first.segments[0].start_s), default=math.inf)
    if later := [part for part in others if part.segments[0].start_s > first_task_s]:
        changes = [change_between(first, part, (channel.best_iskna, "mean")).percent for part in later]
        most = max((each for each in changes if not math.isnan(each)), key=abs, default=math.nan)
        what = quoted(later[0].label) if len(later) == 1 else f"{len(later)} segments"
        differs = "" if math.isnan(most) else f" ({'up to ' * (len(later) > 1)}{signed(most)} from its first part)"
        alone = span(first.segments[0], ":")
        yield Caution(
            f"The baseline includes {what} after a task{differs}. For the first alone, give --baseline {alone}"
        )
    if overlapping := [pool.label for pool in comparison.conditions.values() if _share_in(pool, comparison.baseline)]:
        yield Caution(f"The baseline overlaps {_named(overlapping)}, which hides part of a change.", tuple(overlapping))
    if comparison.baseline.usable_s < _SHORTEST_BASELINE_S:
        yield Caution(
            f"Only {comparison.baseline.usable_s:.0f} s of the baseline are usable, which is little to go by."
        )


def _share_in(pool: Pool, other: Pool) -> bool:
    spans_s = [(each.start_s, each.end_s) for each in other.segments]
    return overlap_s(pool.segments, spans_s) > _NOTABLE_SHARE * pool.duration_s


def _of_lost_time(comparison: Comparison) -> Iterator[Caution]:
    pools = [comparison.baseline, *comparison.conditions.values()]
    if short := [pool for pool in pools if pool.usable_s < _LEAST_USABLE * pool.duration_s]:
        shares = [f"{pool.usable_s / pool.duration_s:.0%} of {_name(pool, comparison)}" for pool in short]
        yield Caution(f"Gaps, clipping or a loose lead leave {listed(shares)}.", _labels(short, comparison))


def _of_findings(channel: ChannelResult, comparison: Comparison) -> Iterator[Caution]:
    pools = [comparison.baseline, *comparison.conditions.values()]
    for finding in channel.findings:
        if finding.spans_s and finding.code in _IN_SPANS:
            touched = [p for p in pools if overlap_s(p.segments, finding.spans_s) > _NOTABLE_SHARE * p.duration_s]
            if touched:
                names = listed([_name(pool, comparison) for pool in touched])
                yield Caution(_IN_SPANS[finding.code].format(names), _labels(touched, comparison))
        elif finding.code in _THROUGHOUT:
            yield Caution(_THROUGHOUT[finding.code])


def _name(pool: Pool, comparison: Comparison) -> str:
    return "the baseline" if pool is comparison.baseline else quoted(pool.label)


def _labels(pools: Sequence[Pool], comparison: Comparison) -> tuple[str, ...]:
    """What touches the baseline bears on all."""
    return () if pools[0] is comparison.baseline else tuple(pool.label for pool in pools)


def _named(labels: Sequence[str]) -> str:
    return listed([quoted(label) for label in labels])
