"""What a recording says about its experiment: each channel's change from the baseline, and its responses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from skna.analysis.cautions import Caution, cautions_of
from skna.analysis.changes import Change, Comparison, Pool
from skna.analysis.design import Design, Questions, overlap_s
from skna.analysis.event_locked import Responses
from skna.analysis.heart import HeartResult
from skna.analysis.normalizing import scales_of
from skna.analysis.results import ChannelResult

CONFOUNDED, UNFIT = "confounded", "unfit"
_LEAST_KEPT = 0.5


@dataclass(frozen=True)
class Reading:
    """One result of a channel: from its raw samples, or from the board's features."""

    channel: ChannelResult
    comparison: Comparison
    cautions: list[Caution]

    @classmethod
    def of(cls, channel: ChannelResult, design: Design, normalize: str) -> "Reading":
        """It gives the channel its scales too."""
        best = {name: channel.envelopes[name] for name in channel.best_envelopes}
        comparison = Comparison.of(design, channel.segments, best)
        channel.scales = scales_of(channel, normalize, comparison.baseline.results)
        return cls(channel, comparison, cautions_of(channel, comparison))

    def change(self, label: str) -> Change:
        """Of aSKNA, without the heart if that is known."""
        return self.comparison.change(label, (self.channel.best_iskna, "mean"))

    def compared_s(self, label: str) -> float:
        """The usable time of the condition or of the baseline, whichever is less."""
        pools = [self.comparison.conditions[label], self.comparison.baseline]
        return min(self._usable_s(pool) for pool in pools if pool.results)

    def cautions_on(self, label: str) -> list[Caution]:
        return [caution for caution in self.cautions if label in caution.labels or not caution.labels]

    def _usable_s(self, pool: Pool) -> float:
        """A board's rows have no heart-free form where no beat is known."""
        if math.isnan(pool[self.channel.best_iskna, "mean"]):
            return 0
        beatless_s = [span for each in self.channel.findings if each.code == "no-heartbeat" for span in each.spans_s]
        return pool.usable_s - overlap_s(pool.segments, beatless_s if self.channel.is_features else [])


@dataclass(frozen=True)
class Lead:
    """All that came from one pair of electrodes."""

    readings: list[Reading]  # the one to go by is the first
    responses: Responses

    @property
    def channel(self) -> ChannelResult:
        return self.readings[0].channel

    def reading_for(self, label: str) -> Reading:
        """The board's features stand in where they rest on far more time, as when raw samples were lost."""
        first, best = self.readings[0], max(self.readings, key=lambda each: each.compared_s(label))
        stands_in = first.compared_s(label) < _LEAST_KEPT * best.compared_s(label)
        return best if stands_in and self.channel.verdict != UNFIT else first

    def verdict(self, label: str, reading: Reading | None = None) -> str:
        """By default of the reading to go by. Raw samples that are unfit make the board's features so too."""
        if self.channel.verdict == UNFIT:
            return UNFIT
        reading = reading or self.reading_for(label)
        confounded = any(caution.confounds for caution in reading.cautions_on(label))
        return CONFOUNDED if confounded else reading.change(label).direction


@dataclass(frozen=True)
class Answer:
    design: Design = field(default_factory=Design)
    leads: list[Lead] = field(default_factory=list)
    hearts: dict[str, Comparison] = field(default_factory=dict)  # by name
    questions: Questions = field(default_factory=Questions)

    @classmethod
    def of(
        cls,
        design: Design,
        channels: Sequence[ChannelResult],
        hearts: Sequence[HeartResult],
        questions: Questions,
        smoothing: str,
    ) -> "Answer":
        leads = []
        for own in _by_lead(channels):
            readings = [Reading.of(each, design, questions.normalize) for each in own]
            leads.append(Lead(readings, Responses.of(own, design.events, questions.response_window_s, smoothing)))
        of_hearts = {heart.beats.name: Comparison.of(design, heart.segments, {}) for heart in hearts}
        return cls(design, leads, of_hearts, questions)

    @property
    def main(self) -> Lead | None:
        """The first that is fit and has a heartbeat. Its result plays no part in the choice."""
        return min(self.leads, key=lambda x: (x.channel.verdict == UNFIT, not x.channel.has_heartbeat), default=None)

    def heart_of(self, lead: Lead | None) -> str:
        """The name of the heart on the same board, or an empty one."""
        return next((name for name in self.hearts if not lead or _board(name) == _board(lead.channel.name)), "")


def _board(name: str) -> str:
    return name.partition("@")[2]


def _by_lead(channels: Sequence[ChannelResult]) -> list[list[ChannelResult]]:
    """A board's features go with its raw samples of that channel, and after them unless none of those is usable."""
    raw_names = {channel.name for channel in channels if not channel.is_features}
    groups: dict[str | int, list[ChannelResult]] = {}
    for place, channel in enumerate(channels):
        raw_name = "ecg" + channel.name.removeprefix("board") if channel.is_features else channel.name
        groups.setdefault(raw_name if raw_name in raw_names and raw_name.startswith("ecg_") else place, []).append(
            channel
        )
    return [sorted(own, key=lambda x: (not x.segments[0].usable, x.is_features)) for own in groups.values()]
