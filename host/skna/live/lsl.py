"""Lab Streaming Layer: publish the streams, and take another program's."""

import contextlib
import datetime
from collections.abc import Mapping, Sequence
from typing import Any

from skna.core import Floats, SknaError, require, warn
from skna.live.loop import now
from skna.live.sink import Output
from skna.live.streams import Stream, as_text

_RESOLVE_S = 5.0
_SEARCH_S = 0.5


def _pylsl() -> Any:
    try:
        return require("pylsl", "lsl")
    except RuntimeError as error:
        raise SknaError("pylsl cannot load liblsl. Install that library, or point PYLSL_LIB at it.") from error


class LslOutlets(Output):
    """Times are on LSL's clock, and corrected already: an inlet should not dejitter them."""

    def __init__(self) -> None:
        self._lsl = _pylsl()
        self._outlets: dict[Stream, Any] = {}
        self._origin_s = 0.0

    def begin(self, origin_s: float, began: datetime.datetime) -> None:
        self._origin_s = origin_s

    def add(self, stream: Stream) -> None:
        if stream.is_personal:
            warn(f"The stream {stream.name} is not published, since anyone on the network can read LSL.")
            return
        name = f"skna {stream.name}"
        info = self._lsl.StreamInfo(
            name, stream.type, len(stream.channels), stream.rate_hz, stream.format, stream.source_id
        )
        _fill(info.desc(), stream.description())
        self._outlets[stream] = self._lsl.StreamOutlet(info)

    def push(self, stream: Stream, times_s: Floats, values: Floats) -> None:
        if stream in self._outlets:
            self._outlets[stream].push_chunk(values.tolist(), (times_s + self._shift_s()).tolist())

    def mark(self, stream: Stream, time_s: float, text: str) -> None:
        self._outlets[stream].push_sample([text], time_s + self._shift_s())

    def close(self) -> None:
        self._outlets.clear()

    def _shift_s(self) -> float:
        return self._origin_s + self._lsl.local_clock() - now()


class Inlet:
    """Another program's stream. If that program comes back with the same source id, the stream goes on."""

    def __init__(self, name: str) -> None:
        self._lsl = _pylsl()
        self._name = name
        found = self._find(1, _RESOLVE_S)
        if not found:
            raise SknaError(f"No LSL stream is named '{name}'. Start the program that sends it first, on this network.")
        self._open(found[0])

    def pull(self) -> tuple[list[list[Any]], list[float]]:
        """All the samples that have come, and their stamps on the sender's clock."""
        samples: list[list[Any]] = []
        stamps_s: list[float] = []
        with contextlib.suppress(RuntimeError):  # its sender has gone for good
            while (chunk := self._inlet.pull_chunk(0.0))[1]:
                samples += chunk[0]
                stamps_s += chunk[1]
        return samples, stamps_s

    def shift_s(self) -> float:
        """From the sender's clock to the host's."""
        with contextlib.suppress(RuntimeError):  # while its sender is away, the last offset serves
            self._offset_s = self._inlet.time_correction(0.0)
        return self._offset_s + now() - self._lsl.local_clock()

    def follow_successor(self) -> bool:
        """Change to a newer stream of this name from the same computer, if there is one. This may take seconds."""
        found = [info for info in self._find(2, _SEARCH_S) if info.hostname() == self.info.hostname()]
        is_new = len(found) == 1 and found[0].uid() != self.info.uid()
        if is_new:
            self._open(found[0])
        return is_new

    def has_namesake(self) -> bool:
        return len(self._find(2, _SEARCH_S)) > 1

    def close(self) -> None:
        self._inlet.close_stream()

    def _find(self, enough: int, timeout_s: float) -> list[Any]:
        # The name goes into an XPath query, which has no escapes.
        quoted = "concat('','" + self._name.replace("'", "',\"'\",'") + "')"
        found: list[Any] = self._lsl.resolve_bypred(f"name={quoted}", enough, timeout_s)
        return found

    def _open(self, found: Any) -> None:
        inlet = self._lsl.StreamInlet(found)
        try:
            inlet.open_stream(_RESOLVE_S)
            self.info, self._offset_s = inlet.info(_RESOLVE_S), float(inlet.time_correction(_RESOLVE_S))
        except RuntimeError as error:
            raise SknaError(f"The LSL stream '{self._name}' does not answer ({error}). Check the firewall.") from error
        self._inlet: Any = inlet


class LslMarkers:
    def __init__(self, name: str) -> None:
        self._inlet = Inlet(name)
        if self._inlet.info.nominal_srate():
            raise SknaError(f"The LSL stream '{name}' has a sample rate, so it holds no markers. Name one that does.")

    def pull(self) -> list[tuple[float, str]]:
        """What has come, on the host's clock."""
        (samples, stamps_s), shift_s = self._inlet.pull(), self._inlet.shift_s()
        return [(time_s + shift_s, " ".join(map(str, each))) for each, time_s in zip(samples, stamps_s, strict=True)]


def _fill(parent: Any, children: Mapping[str, Any]) -> None:
    for tag, value in children.items():
        for item in value if isinstance(value, Sequence) and not isinstance(value, str) else [value]:
            if isinstance(item, Mapping):
                _fill(parent.append_child(tag), item)
            else:
                parent.append_child_value(tag, as_text(item))
