"""Lab Streaming Layer: publish the streams, and take another program's markers."""

import contextlib
import datetime
from collections.abc import Mapping, Sequence
from typing import Any

from skna.core import Floats, SknaError, require
from skna.live.loop import now
from skna.live.sink import Output
from skna.live.streams import Stream, as_text

_RESOLVE_S = 5.0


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
        name = f"skna {stream.name}"
        info = self._lsl.StreamInfo(
            name, stream.type, len(stream.channels), stream.rate_hz, stream.format, stream.source_id
        )
        _fill(info.desc(), stream.description())
        self._outlets[stream] = self._lsl.StreamOutlet(info)

    def push(self, stream: Stream, times_s: Floats, values: Floats) -> None:
        self._outlets[stream].push_chunk(values.tolist(), (times_s + self._shift_s()).tolist())

    def mark(self, stream: Stream, time_s: float, text: str) -> None:
        self._outlets[stream].push_sample([text], time_s + self._shift_s())

    def close(self) -> None:
        self._outlets.clear()

    def _shift_s(self) -> float:
        return self._origin_s + self._lsl.local_clock() - now()


class LslMarkers:
    def __init__(self, name: str) -> None:
        self._lsl = _pylsl()
        # The name goes into an XPath query, which has no escapes.
        quoted = "concat('','" + name.replace("'", "',\"'\",'") + "')"
        found = self._lsl.resolve_bypred(f"name={quoted}", 1, _RESOLVE_S)
        if not found:
            raise SknaError(f"No LSL stream is named '{name}'. Start the program that sends it first, on this network.")
        if found[0].nominal_srate():
            raise SknaError(f"The LSL stream '{name}' has a sample rate, so it holds no markers. Name one that does.")
        self._inlet = self._lsl.StreamInlet(found[0])
        try:
            self._inlet.open_stream(_RESOLVE_S)
            self._offset_s: float = self._inlet.time_correction(_RESOLVE_S)
        except RuntimeError as error:
            raise SknaError(f"The LSL stream '{name}' does not answer ({error}). Check the firewall.") from error

    def pull(self) -> list[tuple[float, str]]:
        """What has come, on the host's clock."""
        try:
            samples, times_s = self._inlet.pull_chunk(0.0)
        except RuntimeError:  # its sender has gone for good
            return []
        with contextlib.suppress(RuntimeError):  # while its sender is away, the last offset serves
            self._offset_s = self._inlet.time_correction(0.0)
        shift_s = self._offset_s + now() - self._lsl.local_clock()
        return [(time_s + shift_s, " ".join(map(str, each))) for each, time_s in zip(samples, times_s, strict=True)]


def _fill(parent: Any, children: Mapping[str, Any]) -> None:
    for tag, value in children.items():
        for item in value if isinstance(value, Sequence) and not isinstance(value, str) else [value]:
            if isinstance(item, Mapping):
                _fill(parent.append_child(tag), item)
            else:
                parent.append_child_value(tag, as_text(item))
