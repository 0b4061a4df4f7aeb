"""A channel's responses to the events, and what the events of each label have in common."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from skna.analysis.bursts import SlowEnvelope
from skna.analysis.responses import Responder, Response
from skna.analysis.results import ChannelResult
from skna.core import Event, Floats

_BEFORE_S, _AFTER_S = 2, 3  # that an average shows, around the window
_MOST_POINTS = 500


@dataclass(frozen=True)
class Average:
    """Of the envelope around all events of one label, with a response or without."""

    times_s: Floats  # from the event
    mean: Floats
    error: Floats  # its standard error
    count: int


@dataclass(frozen=True)
class Tally:
    """The responses to the events of one label."""

    label: str
    responses: list[Response]

    @property
    def judged(self) -> int:
        return sum(each.responded is not None for each in self.responses)

    @property
    def responded(self) -> int:
        return sum(each.responded is True for each in self.responses)

    def median(self, measure: str) -> float:
        values = [value for each in self.responses if not math.isnan(value := getattr(each, measure))]
        return float(np.median(values)) if values else math.nan


@dataclass(frozen=True)
class Responses:
    found: list[tuple[ChannelResult, Response]] = field(default_factory=list)  # one for each event, and where from
    by_chance: tuple[int, int] = (0, 0)  # of the windows far from any event: those with a response, and all
    averages: dict[str, Average] = field(default_factory=dict)  # by label, of those that repeat

    @classmethod
    def of(
        cls, results: Sequence[ChannelResult], events: Sequence[Event], window_s: float, smoothing: str
    ) -> "Responses":
        """`results` are of one channel. A later one is asked only about the events that the earlier cannot judge."""
        if not events:
            return cls()
        main, *others = results
        if main.verdict == "unfit":
            return cls([(main, Response(event, window_s, note="the channel is unfit")) for event in events])
        responder = _responder(main, window_s, smoothing)
        found = [(main, response) for response in responder.respond(events)]
        for other in others:
            lacking = [at for at, (_, response) in enumerate(found) if "usable" in response.note]
            responses = _responder(other, window_s, smoothing).respond(events) if lacking else []
            for at in lacking:
                found[at] = found[at] if responses[at].responded is None else (other, responses[at])
        averages = {
            tally.label: _average(main.envelopes[main.best_iskna], [each.event for each in tally.responses], window_s)
            for tally in cls(found).tallies()
            if len(tally.responses) > 1
        }
        return cls(found, responder.by_chance(events), averages)

    def tallies(self) -> list[Tally]:
        by_label: dict[str, Tally] = {}
        for _, response in self.found:
            label = response.event.label
            by_label.setdefault(label, Tally(label, [])).responses.append(response)
        return list(by_label.values())


def _responder(channel: ChannelResult, window_s: float, smoothing: str) -> Responder:
    smoothing = "mean" if channel.is_features else smoothing
    return Responder(channel.envelopes[channel.best_iskna], window_s, smoothing, with_qrs=not channel.has_heartbeat)


def _average(envelope: SlowEnvelope, events: Sequence[Event], window_s: float) -> Average:
    first, end = (round(at_s * envelope.rate_hz) for at_s in (-_BEFORE_S, window_s + _AFTER_S))
    lags = np.arange(first, end + 1, math.ceil((end - first) / _MOST_POINTS))
    at_events = np.rint([(event.time_s - envelope.start_s) * envelope.rate_hz for event in events]).astype(int)
    places = at_events[:, None] + lags
    inside = (places >= 0) & (places < len(envelope.values))
    epochs = np.ma.masked_invalid(np.where(inside, envelope.values.take(places, mode="clip"), np.nan).astype(float))
    counts = epochs.count(axis=0)
    error = epochs.std(axis=0) / np.ma.sqrt(np.ma.masked_less(counts - 1, 1))
    mean = np.ma.filled(epochs.mean(axis=0), np.nan)
    return Average(lags / envelope.rate_hz, mean, np.ma.filled(error, np.nan), int(counts.max()))
