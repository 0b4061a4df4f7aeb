"""Each condition beside the baseline. `docs/analysis.md` gives the rule."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from skna.analysis.bursts import SlowEnvelope
from skna.analysis.design import Design
from skna.analysis.normalizing import pooled
from skna.analysis.results import SegmentResult
from skna.analysis.segments import Segment, within

Key = tuple[str, str]  # of an index: its envelope and its name
LEAST_CHANGE_PERCENT = 10  # a resting recording drifts by about as much
_BLOCKS, _FEWEST_BLOCKS, _SHORTEST_BLOCK_S = 6, 3, 1.5
_CONFIDENCE = 0.95
_LEAST_USABLE_S = 0.9


@dataclass(frozen=True)
class _Uncertainty:
    variance: float  # of the logarithm of a mean
    freedom: int


@dataclass(frozen=True)
class Pool:
    """Segments that are taken together."""

    label: str
    results: list[SegmentResult]
    values: dict[Key, float]
    uncertainties: dict[Key, _Uncertainty] = field(default_factory=dict)  # only a baseline has them

    def __getitem__(self, key: Key) -> float:
        return self.values.get(key, math.nan)

    @property
    def segments(self) -> list[Segment]:
        return [each.segment for each in self.results]

    @property
    def usable_s(self) -> float:
        return sum(each.usable * (each.segment.end_s - each.segment.start_s) for each in self.results)

    @property
    def duration_s(self) -> float:
        return sum(each.end_s - each.start_s for each in self.segments)


@dataclass(frozen=True)
class Change:
    baseline: float
    value: float
    percent: float = math.nan
    low_percent: float = math.nan  # of its confidence interval
    high_percent: float = math.nan

    @property
    def is_clear(self) -> bool:
        return (self.low_percent > 0 or self.high_percent < 0) and abs(self.percent) >= LEAST_CHANGE_PERCENT

    @property
    def direction(self) -> str:
        """Empty without an interval."""
        if math.isnan(self.low_percent):
            return ""
        if not self.is_clear:
            return "no clear change"
        return "higher" if self.percent > 0 else "lower"


@dataclass(frozen=True)
class Comparison:
    """Of one channel or heart."""

    whole: Pool
    baseline: Pool
    conditions: dict[str, Pool]
    parts: list[Pool]  # of the baseline: each segment alone
    units: dict[Key, str]

    @classmethod
    def of(
        cls, design: Design, results: Sequence[SegmentResult], envelopes: Mapping[str, SlowEnvelope]
    ) -> "Comparison":
        by_segment = {each.segment: each for each in results}

        def pool(label: str, segments: list[Segment]) -> Pool:
            own = [by_segment[segment] for segment in segments]
            return Pool(label, own, pooled(own))

        found = {(name, "mean"): _uncertainty(envelope, design.baseline) for name, envelope in envelopes.items()}
        baseline = replace(
            pool("baseline", design.baseline), uncertainties={k: each for k, each in found.items() if each}
        )
        conditions = {label: pool(label, segments) for label, segments in design.conditions.items()}
        parts = [pool(each.label, [each]) for each in sorted(design.baseline, key=lambda each: each.start_s)]
        units = {(index.envelope, index.name): index.unit for index in results[0].indices}
        whole = Pool(results[0].segment.label, [results[0]], pooled(results[:1]))
        return cls(whole, baseline, conditions, parts, units)

    def change(self, label: str, key: Key) -> Change:
        return change_between(self.baseline, self.conditions[label], key)


def change_between(baseline: Pool, condition: Pool, key: Key) -> Change:
    """The interval takes both means to wander as the baseline's does.

    The condition's own spread will not do: one great burst in it would then make its rise uncertain.
    """
    before, after = baseline[key], condition[key]
    if not (before > 0 and after >= 0):
        return Change(before, after)
    ratio, wander = after / before, baseline.uncertainties.get(key)
    if not wander or condition.usable_s < _LEAST_USABLE_S:
        return Change(before, after, 100 * (ratio - 1))
    # A shorter mean wanders more. A longer one is not taken to wander less, since drift does not average out.
    variance = wander.variance * (1 + max(baseline.usable_s / condition.usable_s, 1))
    factor = math.exp(special.stdtrit(wander.freedom, (1 + _CONFIDENCE) / 2) * math.sqrt(variance))
    return Change(before, after, *(100 * (each - 1) for each in (ratio, ratio / factor, ratio * factor)))


def _uncertainty(envelope: SlowEnvelope, segments: Sequence[Segment]) -> _Uncertainty | None:
    """From the means of a few long blocks, since an envelope's values are far from independent."""
    parts = [envelope.measured(within(each, envelope.start_s, envelope.rate_hz)) for each in segments]
    values = np.concatenate([np.empty(0, np.float32), *parts])
    count = min(int(len(values) / envelope.rate_hz / _SHORTEST_BLOCK_S), _BLOCKS)
    if count < _FEWEST_BLOCKS or not values.any():
        return None
    means = np.array([block.mean(dtype=float) for block in np.array_split(values, count)])
    return _Uncertainty(float(means.var(ddof=1) / count / means.mean() ** 2), count - 1)
