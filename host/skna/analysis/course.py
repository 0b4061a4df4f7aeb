"""What is kept of a whole channel while its chunks go by: slow envelopes, and how much the heart shows."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skna.analysis.bursts import BURST_RATE_HZ, SlowEnvelope
from skna.analysis.envelopes import HEART_FREE, MAIN_ENVELOPES, Chunk
from skna.analysis.indices import Leakage
from skna.analysis.results import ChannelResult
from skna.analysis.verdicts import Finding
from skna.core import Signal

_MOST_DRAWN = 500_000
_LEAKY = 1.3


class Course:
    def __init__(self, signal: Signal, channel: ChannelResult) -> None:
        self._channel, self._start_s = channel, signal.start_s
        self._form = HEART_FREE if channel.has_heartbeat else ""
        count = math.ceil(len(signal.samples) / signal.fs * BURST_RATE_HZ)
        self._cut = np.zeros(count, bool)
        self.for_bursts = {
            name: SlowEnvelope(np.full(count, np.nan, np.float32), BURST_RATE_HZ, signal.start_s, self._cut)
            for name in MAIN_ENVELOPES
        }
        self._drawn_hz = BURST_RATE_HZ * min(_MOST_DRAWN / count, 1)
        self._plain = {name: np.full(min(count, _MOST_DRAWN), np.nan, np.float32) for name in MAIN_ENVELOPES}
        self._leakage = Leakage()
        self._squares: dict[str, float] = defaultdict(float)
        self._count = 0

    def add(self, chunk: Chunk) -> None:
        self._count += len(chunk.samples)
        for name, variance in chunk.variances.items():
            self._squares[name] += variance * len(chunk.samples)
        for name in MAIN_ENVELOPES:
            self._copy(chunk, chunk.envelopes[name + self._form], self.for_bursts[name].values, BURST_RATE_HZ)
            self._copy(chunk, chunk.envelopes[name], self._plain[name], self._drawn_hz)
        if self._form:
            self._copy(chunk, chunk.cuts["iskna" + HEART_FREE], self._cut, BURST_RATE_HZ)
            self._leakage.add(chunk.magnitudes["tvskna1"], chunk.qrs)

    def steps(self) -> list[str]:
        if not self._form:
            return []
        cut_s = np.count_nonzero(self._cut) / BURST_RATE_HZ
        return [
            f"the heart subtracted, and {cut_s:.1f} s gated where that left too much"
            if cut_s
            else "the heart subtracted"
        ]

    def findings(self) -> list[Finding]:
        leakage = self._leakage.index("tvskna1").value
        text = f"The QRS leaks into the band: it is {leakage:.1f} times higher near a beat. Use the heart-free indices."
        return [Finding("qrs-leakage", "caution", text)] if leakage > _LEAKY else []

    def envelopes(self) -> dict[str, SlowEnvelope]:
        """Beside a heart-free one the plain one is only drawn, so that of a long recording is slower."""
        plain = {
            name: SlowEnvelope(values, self._drawn_hz, self._start_s, np.zeros(len(values), bool))
            for name, values in self._plain.items()
        }
        return plain | {name + self._form: envelope for name, envelope in self.for_bursts.items()}

    def band_sds(self) -> dict[str, float]:
        return {name: math.sqrt(squares / self._count) for name, squares in self._squares.items()}

    def _copy(self, chunk: Chunk, values: NDArray[Any], slow: NDArray[Any], slow_hz: float) -> None:
        rate_hz = self._channel.rate_hz
        from_s = chunk.start_s - self._start_s
        first, end = (math.ceil(at_s * slow_hz - 1e-6) for at_s in (from_s, from_s + len(values) / rate_hz))
        places = np.rint((np.arange(first, min(end, len(slow))) / slow_hz - from_s) * rate_hz)
        slow[first:end] = values.take(places.astype(int), mode="clip")
