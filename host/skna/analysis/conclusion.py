"""The answer in plain sentences, with which the page, the console and a notebook open."""

import math
from collections import Counter
from collections.abc import Iterator

from skna.analysis.answer import CONFOUNDED, UNFIT, Answer, Lead
from skna.analysis.changes import Comparison
from skna.analysis.design import Design
from skna.analysis.event_locked import Tally
from skna.analysis.wording import listed, quoted, signed, span

HEART_RATE = ("heart", "heart_rate_bpm")
_MOST_TALLIES = 3
_NOTABLE_SHARE = 0.5  # of a response
_BY_VERDICT = {
    "higher": "SKNA was higher than at baseline in {}.",
    "lower": "SKNA was lower than at baseline in {}.",
    CONFOUNDED: "The signal changed in {}, but muscle or movement may account for that.",
    "no clear change": "SKNA showed no clear change in {}.",
    "": "Too little is usable to judge {}.",
}


def conclusions(answer: Answer) -> list[str]:
    """Of the main channel, or of the heart if no channel is fit."""
    lead, heart = answer.main, answer.hearts.get(answer.heart_of(answer.main))
    of_heart = list(_of_heart(heart)) if heart else []
    if not lead:
        return of_heart
    if lead.channel.verdict == UNFIT:
        return [f"No channel is fit to show SKNA. {_why_unfit(lead)}", *of_heart]
    return [*_of_conditions(lead, answer.design), *_of_responses(lead, answer.design)] or [_of_level(lead)]


def baseline_text(answer: Answer) -> str:
    """Which segments were pooled; or how to get a baseline, if that would tell anything."""
    design, lead = answer.design, answer.main
    if design.baseline:
        parts = [f"{quoted(each.label)} ({span(each)} s)" for each in design.baseline]
        return f"The baseline {'pools' if len(parts) > 1 else 'is'} {listed(parts)}."
    if lead.channel.verdict == UNFIT if lead else not (answer.hearts and design.conditions):
        return ""
    how = (
        "Give --segments markers, or" if design.by_windows and design.events else 'Label a segment "baseline", or give'
    )
    return f"There is no baseline to compare with. {how} --baseline LABEL or START:END."


def caution_texts(answer: Answer) -> list[str]:
    """Those that bear on the conclusions."""
    if not (lead := answer.main) or lead.channel.verdict == UNFIT:
        return []
    found = [caution.text for caution in lead.readings[0].cautions]
    if stood_in := [label for label in answer.design.conditions if lead.reading_for(label) is not lead.readings[0]]:
        named = listed([*map(quoted, stood_in)])
        found.append(f"The board's features stand in for lost samples in {named}. They cannot show muscle.")
        found += [each.text for label in stood_in for each in lead.reading_for(label).cautions_on(label)]
    found += _on_crowded_markers(answer.design)
    return [*dict.fromkeys(found), *_of_other_leads(answer, lead), *_on_responses(lead, answer.design)]


def _why_unfit(lead: Lead) -> str:
    """That no data are left is no reason by itself, so it comes with the faults before it."""
    findings = lead.channel.findings
    first = next(finding for finding in findings if finding.severity == UNFIT)
    faults = [each for each in findings[: findings.index(first)] if each.spans_s and first.code == "no-data"]
    return " ".join(each.text for each in [*faults, first])


def _on_crowded_markers(design: Design) -> Iterator[str]:
    counts = Counter(event.label for event in design.events)
    shares = [
        f"{len(own)} of {counts[label]} {quoted(label)}"
        for label, own in design.conditions.items()
        if len(own) < counts[label]
    ]
    if shares and design.baseline:
        yield f"Only {listed(shares)} markers start a segment, and the change rests on those. Give --segments a file."


def _of_conditions(lead: Lead, design: Design) -> Iterator[str]:
    if not design.baseline:
        return
    by_verdict: dict[str, list[str]] = {}
    for label in design.conditions:
        percent = lead.reading_for(label).change(label).percent
        named = quoted(label) if math.isnan(percent) else f"{quoted(label)} ({signed(percent)})"
        by_verdict.setdefault(lead.verdict(label), []).append(named)
    yield from (text.format(listed(by_verdict[each])) for each, text in _BY_VERDICT.items() if each in by_verdict)


def _of_responses(lead: Lead, design: Design) -> Iterator[str]:
    for tally in _told(lead, design):
        events = f"{tally.responded} of {tally.judged} {quoted(tally.label)} event{'s' * (tally.judged > 1)}"
        median = "a median of " if tally.responded > 1 else ""
        after = f", after {median}{tally.median('onset_latency_s'):z.2f} s" if tally.responded else ""
        yield f"A response followed {events}{after}."


def _told(lead: Lead, design: Design) -> list[Tally]:
    """The labels that repeat. Single events are news only where there is no change from a baseline to tell."""
    resting = {each.label for each in design.baseline}
    tallies = [each for each in lead.responses.tallies() if each.judged and each.label not in resting]
    repeated = sorted((each for each in tallies if len(each.responses) > 1), key=lambda each: -len(each.responses))
    return (repeated or ([] if design.baseline and design.conditions else tallies))[:_MOST_TALLIES]


def _on_responses(lead: Lead, design: Design) -> Iterator[str]:
    told = {tally.label for tally in _told(lead, design)}
    own = [(channel, each) for channel, each in lead.responses.found if each.event.label in told]
    timed = [(channel, each.span_s) for channel, each in own if each.responded]
    if unjudged := sum(each.responded is None for _, each in own):
        yield f"{unjudged} of {len(own)} events could not be judged: responses.csv says why."
    for what, shares in (
        ("Muscle", [channel.muscle.share(*span_s) for channel, span_s in timed]),
        ("Movement", [channel.motion.share(*span_s) for channel, span_s in timed]),
    ):
        if count := sum(share > _NOTABLE_SHARE for share in shares):
            yield f"{what} is flagged during {count} of {len(timed)} responses."
    if timed and lead.responses.by_chance[0]:
        yield "By chance, {} of {} windows with no event have a response too.".format(*lead.responses.by_chance)


def _of_other_leads(answer: Answer, main: Lead) -> Iterator[str]:
    def verdicts(lead: Lead) -> list[str]:
        return [lead.verdict(label) for label in answer.design.conditions]

    others = [lead for lead in answer.leads if lead is not main and lead.channel.verdict != UNFIT]
    if differing := [quoted(lead.channel.name) for lead in others if verdicts(lead) != verdicts(main)]:
        yield f"A verdict differs in {len(differing)} of {len(others)} other channels: {listed(differing)}."


def _of_level(lead: Lead) -> str:
    channel = lead.channel
    name, unit = "Heart-free aSKNA" if channel.has_heartbeat else "aSKNA", channel.unit.replace("uV", "µV")
    if math.isnan(level := channel.whole(channel.best_iskna)):
        return "Too little is usable to give a level of SKNA."
    rate = channel.whole("iskna", "burst_rate")
    bursts = "" if math.isnan(rate) else f", with {rate:.1f} bursts a minute"
    return f"{name} was {level:.3g} {unit} over the whole recording{bursts}."


def _of_heart(heart: Comparison) -> Iterator[str]:
    changes = {label: heart.change(label, HEART_RATE) for label in heart.conditions}
    known = [f"{x.value:.0f} in {quoted(label)}" for label, x in changes.items() if not math.isnan(x.percent)]
    if known:
        yield f"The heart rate was {heart.baseline[HEART_RATE]:.0f} a minute at baseline, against {listed(known)}."
    elif not math.isnan(heart.whole[HEART_RATE]):
        yield f"The heart rate was {heart.whole[HEART_RATE]:.0f} a minute over the whole recording."
