"""A board on the bench: single requests and short recordings into memory, from plain code."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from skna.core import Floats
from skna.live.client import Client, Fields
from skna.live.link import Link
from skna.live.loop import Runner
from skna.live.plan import Plan
from skna.live.session import Session
from skna.live.sink import Output, Sink
from skna.live.status import BoardStatus
from skna.live.streams import Stream


class Memory(Output):
    """Rows by the type of their stream, each with its time in front."""

    def __init__(self) -> None:
        self.markers: list[tuple[float, str]] = []
        self._rows: dict[str, list[Floats]] = defaultdict(list)

    def push(self, stream: Stream, times_s: Floats, values: Floats) -> None:
        self._rows[stream.type].append(np.column_stack([times_s, values]))

    def mark(self, stream: Stream, time_s: float, text: str) -> None:
        self.markers.append((time_s, text))

    def times_s(self, kind: str) -> Floats:
        return np.concatenate(self._rows[kind] or [np.empty((0, 1))])[:, 0]

    def values(self, kind: str) -> Floats:
        return np.concatenate(self._rows[kind] or [np.empty((0, 1))])[:, 1:]


@dataclass(frozen=True)
class Take:
    data: Memory
    board: BoardStatus


class Bench:
    def __init__(self, link: Link) -> None:
        self.link = link
        self.runner = Runner(virtual=link.simulated)
        self._client: Client | None = None

    def __enter__(self) -> "Bench":
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.disconnect()
            self.runner.call(self.link.release())
        finally:
            self.runner.close()

    @property
    def client(self) -> Client:
        """Connects on first use."""
        if not self._client:
            self._client = Client(self.link)
            self.runner.call(self._client.connect())
        return self._client

    def disconnect(self) -> None:
        client, self._client = self._client, None
        if client:
            self.runner.call(client.close())

    def request(self, op: str, **fields: Any) -> Fields:
        return self.runner.call(self.client.request(op, patience_s=8, **fields))

    def take(self, plan: Plan, seconds: float) -> Take:
        self.disconnect()
        memory = Memory()
        session = Session(self.link, plan, Sink([memory], seconds))
        self.runner.call(session.run())
        return Take(memory, session.describe())
