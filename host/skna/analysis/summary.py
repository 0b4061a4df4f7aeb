"""An analysis in brief: what `skna analyze --json` prints."""

from typing import Any

from skna.analysis.answer import Answer, Lead
from skna.analysis.conclusion import baseline_text, caution_texts, conclusions
from skna.analysis.envelopes import STILL
from skna.analysis.event_locked import Tally
from skna.analysis.heart import HeartResult
from skna.analysis.motion import Motion
from skna.analysis.pipeline import Analysis
from skna.analysis.results import ChannelResult
from skna.analysis.segments import Segment


def summarise(analysis: Analysis) -> dict[str, Any]:
    return {
        "notices": analysis.notices,
        "answer": _answer(analysis.answer),
        "channels": [_channel(channel) for channel in analysis.channels],
        "hearts": [_heart(heart) for heart in analysis.hearts],
        "eeg": list(analysis.eeg),
        "motion": [_motion(motion, analysis.segments[0]) for motion in analysis.motions],
        "left_out": analysis.left_out,
    }


def _answer(answer: Answer) -> dict[str, Any]:
    """Of the main channel. The tables have every channel."""
    lead, design = answer.main, answer.design
    return {
        "channel": lead.channel.name if lead else None,
        "conclusions": conclusions(answer),
        "about_baseline": baseline_text(answer),
        "cautions": caution_texts(answer),
        "baseline": [vars(segment).copy() for segment in design.baseline],
        "changes": [_change(lead, label) for label in design.conditions] if lead and design.baseline else [],
        "responses": [_tally(tally) for tally in lead.responses.tallies()] if lead else [],
    }


def _change(lead: Lead, label: str) -> dict[str, Any]:
    change = lead.reading_for(label).change(label)
    levels = {"label": label, "baseline_askna": change.baseline, "askna": change.value}
    interval = {"low_percent": change.low_percent, "high_percent": change.high_percent}
    return levels | {"change_percent": change.percent, **interval, "verdict": lead.verdict(label)}


def _tally(tally: Tally) -> dict[str, Any]:
    counts = {
        "label": tally.label,
        "events": len(tally.responses),
        "judged": tally.judged,
        "responses": tally.responded,
    }
    return counts | {name: tally.median(name) for name in ("onset_latency_s", "offset_latency_s", "peak", "area")}


def _channel(channel: ChannelResult) -> dict[str, Any]:
    def bursts(envelope: str) -> int | None:
        return len(channel.bursts[envelope].found) if envelope in channel.bursts else None

    return {
        "channel": channel.name,
        "verdict": channel.verdict,
        "unit": channel.unit,
        "heart_free_askna": channel.whole("iskna_heart_free"),
        "heart_free_mean_tvskna": channel.whole("tvskna1_heart_free"),
        "quiet_askna": channel.whole("iskna_quiet"),
        "muscle_share": channel.whole("muscle", "share"),
        "motion_share": channel.whole("motion", "share"),
        "still_askna": channel.whole(channel.best_iskna + STILL),
        "noise_share": channel.whole(channel.best_iskna, "noise_share"),
        "corrected_askna": channel.whole(channel.best_iskna, "corrected_mean"),
        "burst_share": channel.whole("iskna", "burst_share"),
        "askna": channel.whole("iskna"),
        "gated_askna": channel.whole("iskna_gated"),
        "mean_tvskna": channel.whole("tvskna1"),
        "qrs_leakage": channel.whole("tvskna1", "qrs_leakage"),
        "bursts": bursts("iskna"),
        "gated_bursts": bursts("iskna_gated"),
        "lines_hz": [line.frequency_hz for line, _ in channel.lines],
        "findings": [{"code": each.code, "text": each.text} for each in channel.findings],
    }


def _motion(motion: Motion, whole: Segment) -> dict[str, Any]:
    values = (index.value for index in motion.indices(whole))
    return {"source": motion.name} | dict(zip(("share", "activity_mg", "posture_deg"), values, strict=True))


def _heart(heart: HeartResult) -> dict[str, Any]:
    of_the_whole = {index.name: index.value for index in heart.segments[0].indices if index.envelope == "heart"}
    return {"source": heart.beats.name} | of_the_whole
