"""The streams of a recording, as XDF and LSL both describe them. `docs/recording.md` lists them."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any

from skna.board import ROWS_PER_S, step_uv
from skna.live.plan import Plan
from skna_device.link import protocol

# Format 2 differs only in its rate of 4 kHz. A release that reads format 1 alone would take such raw samples for an
# amplifier's, and a study of its would add the converter's noise to them a second time.
FORMATS = {1000: 1, 500: 1, 4000: 2}
SUMMARY_LABELS = ("askna", "vskna", "max_iskna", "mean_tvskna", "iskna_mobility", "tvskna_mobility")
TYPES = {
    protocol.FEATURES: "SKNA",
    protocol.RAW: "ECG",
    protocol.SUMMARY: "Summary",
    protocol.EEG: "EEG",
    protocol.BEAT: "Beats",
}
GATED_LABELS = ("gated_iskna", "gated_tvskna")
_INTERVALS = [{"label": "rr_ms", "unit": "ms"}]
_UV = "microvolts"
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


@dataclass(frozen=True, eq=False)
class Stream:
    name: str
    type: str
    rate_hz: float  # 0 for markers and beats
    source_id: str
    channels: Sequence[Mapping[str, Any]]
    acquisition: Mapping[str, Any] = field(default_factory=dict)

    @property
    def format(self) -> str:
        return "string" if self.type == "Markers" else "double64"

    def description(self) -> dict[str, Any]:
        """What goes under <desc>."""
        return {
            "channels": {"channel": self.channels},
            "acquisition": {"manufacturer": "skna-wearable", "format": 1, **self.acquisition},
            # Without this, pyxdf would spread a gap evenly over the samples around it.
            "synchronization": {"can_drop_samples": "true"},
        }


def as_text(value: object) -> str:
    """For XML, which cannot hold every character."""
    return _NOT_XML.sub("?", str(value).lower() if isinstance(value, bool) else str(value))


def marker_stream(source_id: str) -> Stream:
    return Stream("Markers", "Markers", 0, f"{source_id}-Markers", [{"label": "marker"}])


def strap_stream(name: str) -> Stream:
    return Stream("Strap", "Beats", 0, f"strap-{name}", _INTERVALS, {"model": name})


def board_streams(plan: Plan, hello: Mapping[str, Any], suffix: str) -> dict[int, Stream]:
    """By the kind of frame that feeds each."""
    settings, request = plan.settings, plan.request()

    def channel(label: str, number: int, unit: str, **more: Any) -> dict[str, Any]:
        return {"label": f"{label}_{number}", "unit": unit, "gain": settings.gains[number - 1], **more}

    flags = [channel("flags", n, "") for n in settings.features]
    units = dict(zip(SUMMARY_LABELS, [_UV] * 4 + ["1/s"] * 2, strict=True))
    gated = [channel(label, n, _UV) for n in settings.features for label in GATED_LABELS if settings.beats]
    columns: dict[int, list[dict[str, Any]]] = {
        protocol.FEATURES: [channel(label, n, _UV) for n in settings.features for label in ("iskna", "tvskna")] + flags,
        protocol.RAW: [
            channel("ecg", n, _UV, type="ECG", step_uv=step_uv(settings.gains[n - 1])) for n in settings.raw
        ],
        protocol.SUMMARY: [channel(label, n, units[label]) for n in settings.features for label in units]
        + flags
        + gated,
        protocol.EEG: [channel("eeg", n, _UV, type="EEG") for n in settings.eeg],
        protocol.BEAT: _INTERVALS if settings.beats else [],
    }
    acquisition = {
        "format": FORMATS[plan.profile.rate_hz],
        "model": hello["board"],
        "serial_number": hello["id"],
        "simulated": hello["machine"].endswith("simulated"),
        "host_version": metadata.version("skna-wearable"),
        "board_version": hello["version"],
        **{key: hello[key] for key in ("protocol", "micropython", "kernels")},
        **{key: request[key] for key in ("input", "bias", "lead_off", "srb1", "beats")},
        "rate_hz": plan.profile.rate_hz,
        "profile": plan.profile.name,
        "profile_hash": plan.profile.hash,
        "profile_json": json.dumps(request["profile"], separators=(",", ":")),
    }
    rates_hz = {
        protocol.FEATURES: ROWS_PER_S,
        protocol.RAW: plan.profile.rate_hz,
        protocol.SUMMARY: 1,
        protocol.EEG: protocol.EEG_RATE_HZ,
        protocol.BEAT: 0,
    }
    return {
        kind: Stream(name + suffix, name, rates_hz[kind], f"skna-{hello['id']}-{name}", columns[kind], acquisition)
        for kind, name in TYPES.items()
        if columns[kind]
    }
