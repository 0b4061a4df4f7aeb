"""The streams of a recording, as XDF and LSL both describe them. `docs/recording.md` lists them."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import metadata
from typing import TYPE_CHECKING, Any

from skna.board import ROWS_PER_S, step_uv
from skna.live.plan import Plan
from skna.live.sensors.kinds import POSITION, SENSORS
from skna_device.link import protocol

if TYPE_CHECKING:
    from skna.live.amplifier import Amplifier

Facts = Mapping[str, Any]

# Format 2 differs only in its rate of 4 kHz. A release that reads format 1 alone would take such raw samples for an
# amplifier's, and a study of its would add the converter's noise to them a second time.
FORMATS = {1000: 1, 500: 1, 4000: 2}
# Format 3 may hold the sensors' streams, which an earlier release does not know; and another maker's raw samples, at
# any rate, in which it would undo a droop that they lack.
NEWEST_FORMAT = 3
SUMMARY_LABELS = ("askna", "vskna", "max_iskna", "mean_tvskna", "iskna_mobility", "tvskna_mobility")
TYPES = {
    protocol.FEATURES: "SKNA",
    protocol.RAW: "ECG",
    protocol.SUMMARY: "Summary",
    protocol.EEG: "EEG",
    protocol.BEAT: "Beats",
    **{sensor.kind: sensor.stream for sensor in SENSORS.values()},
}
GATED_LABELS = ("gated_iskna", "gated_tvskna")
_INTERVALS: list[Facts] = [{"label": "rr_ms", "unit": "ms"}]
_UV = "microvolts"
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


@dataclass(frozen=True, eq=False)
class Stream:
    name: str
    type: str
    rate_hz: float  # 0 for markers, beats and positions
    source_id: str
    channels: Sequence[Mapping[str, Any]]
    acquisition: Mapping[str, Any] = field(default_factory=dict)

    @property
    def format(self) -> str:
        return "string" if self.type == "Markers" else "double64"

    @property
    def is_personal(self) -> bool:
        """Then it goes only where the user has asked for it."""
        return self.type == POSITION.stream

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


def gap_text(stream: str, samples: int, seconds: float, cause: str) -> str:
    return f"gap: stream={stream} samples={samples} seconds={seconds:.3f} cause={cause}"


def marker_stream(source_id: str) -> Stream:
    return Stream("Markers", "Markers", 0, f"{source_id}-Markers", [{"label": "marker"}])


def strap_stream(name: str) -> Stream:
    return Stream("Strap", "Beats", 0, f"strap-{name}", _INTERVALS, {"model": name})


def board_streams(plan: Plan, hello: Mapping[str, Any], suffix: str) -> dict[int, Stream]:
    """By the kind of frame that feeds each."""
    maker = {
        "format": NEWEST_FORMAT if plan.settings.sensors else FORMATS[plan.profile.rate_hz],
        "model": hello["board"],
        "serial_number": hello["id"],
        "simulated": hello["machine"].endswith("simulated"),
        "board_version": hello["version"],
        **{key: hello[key] for key in ("protocol", "micropython", "kernels")},
        **{key: getattr(plan.settings, key) for key in ("input", "bias", "lead_off", "srb1")},
    }
    gains = plan.settings.gains
    inputs = [{"gain": gain} for gain in gains]
    steps = [{"step_uv": step_uv(gain)} for gain in gains]
    columns = _columns(plan, inputs, steps)
    for sensor in (SENSORS[name] for name in plan.settings.sensors):
        columns[sensor.kind] = [{"label": label, "unit": unit} for label, unit in sensor.units.items()]
    return _streams(plan, maker, f"skna-{hello['id']}", columns, plan.profile.rate_hz, suffix)


def amplifier_streams(plan: Plan, amplifier: "Amplifier", suffix: str) -> dict[int, Stream]:
    """As a board's, but that the raw samples keep their own rate."""
    maker = {
        "format": NEWEST_FORMAT,
        "model": amplifier.name,
        "computed_on": "host",
        "converter": "ADS1299" if amplifier.is_ads1299 else "other",
        "simulated": False,
        "input": "electrodes",
        "lead_off": False,
    }
    inputs = [{"source_label": label} if label else {} for label in amplifier.description.labels]
    columns = _columns(plan, inputs, [{}] * len(inputs))
    return _streams(plan, maker, f"skna-{amplifier.name}", columns, amplifier.description.rate_hz, suffix)


def _columns(plan: Plan, inputs: Sequence[Facts], raw_inputs: Sequence[Facts]) -> dict[int, list[Facts]]:
    """`inputs` has what each channel says in every stream, and `raw_inputs` what it adds for its raw samples."""
    settings = plan.settings

    def channel(label: str, number: int, unit: str, **more: Any) -> Facts:
        return {"label": f"{label}_{number}", "unit": unit, **inputs[number - 1], **more}

    flags = [channel("flags", n, "") for n in settings.features]
    units = dict(zip(SUMMARY_LABELS, [_UV] * 4 + ["1/s"] * 2, strict=True))
    gated = [channel(label, n, _UV) for n in settings.features for label in GATED_LABELS if settings.beats]
    return {
        protocol.FEATURES: [channel(label, n, _UV) for n in settings.features for label in ("iskna", "tvskna")] + flags,
        protocol.RAW: [channel("ecg", n, _UV, type="ECG", **raw_inputs[n - 1]) for n in settings.raw],
        protocol.SUMMARY: [channel(label, n, units[label]) for n in settings.features for label in units]
        + flags
        + gated,
        protocol.EEG: [channel("eeg", n, _UV, type="EEG") for n in settings.eeg],
        protocol.BEAT: _INTERVALS if settings.beats else [],
    }


def _streams(
    plan: Plan, maker: Facts, source_id: str, columns: dict[int, list[Facts]], raw_hz: float, suffix: str
) -> dict[int, Stream]:
    acquisition = {
        **maker,
        "host_version": metadata.version("skna-wearable"),
        "beats": plan.settings.beats,
        "rate_hz": plan.profile.rate_hz,
        "profile": plan.profile.name,
        "profile_hash": plan.profile.hash,
        "profile_json": json.dumps(plan.request()["profile"], separators=(",", ":")),
    }
    rates_hz = {
        protocol.FEATURES: ROWS_PER_S,
        protocol.RAW: raw_hz,
        protocol.SUMMARY: 1,
        protocol.EEG: protocol.EEG_RATE_HZ,
        protocol.BEAT: 0,
        **{sensor.kind: sensor.rate_hz for sensor in SENSORS.values()},
    }
    return {
        kind: Stream(name + suffix, name, rates_hz[kind], f"{source_id}-{name}", columns[kind], acquisition)
        for kind, name in TYPES.items()
        if columns.get(kind)
    }
