"""A PLUX device's channels, whichever OpenSignals format held them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skna.core import Event
from skna.io import gaps
from skna.io.column import Column, Contents
from skna.io.faults import damaged
from skna.io.units import COUNTS

# Supply in V, and gain in V per mV. Ref: raw_to_phy in PLUX's biosignalsnotebooks; a BITalino runs on 3.3 V.
_PLUX = {"ECG": (3.0, 1.019), "EMG": (3.0, 1.0)}
_BITALINO = dict.fromkeys(["ECG", "ECGBIT", "ECGBITREV"], (3.3, 1.1))
_SENSORS = {
    **dict.fromkeys(["biosignalsplux", "bioplux", "bioplux_exp", "channeller", "rachimeter", "swifter"], _PLUX),
    **dict.fromkeys(["bitalino", "bitalino_rev"], _BITALINO),
}
_DEFAULT_LABEL = re.compile(r"(CH|A|PORT\d+_CHN)\d+|")


@dataclass(frozen=True)
class Channel:
    label: str
    sensor: str
    values: NDArray[Any]


@dataclass(frozen=True)
class Device:
    header: Mapping[str, Any]
    counter: NDArray[Any]
    channels: Sequence[Channel]
    inputs: Mapping[str, NDArray[Any]]  # the digital ones


def contents(path: Path, devices: Sequence[Device]) -> Contents:
    columns: list[Column] = []
    events = []
    for number, device in enumerate(devices, 1):
        suffix = f"@{number}" if len(devices) > 1 else ""
        fs = float(device.header["sampling rate"])
        counter_bits = 4 if str(device.header["device"]).startswith("bitalino") else 16
        rows = gaps.rows_of(gaps.counter_steps(path, device.counter, 1 << counter_bits))
        found = gaps.spread(path, _columns(path, device, fs), rows)
        columns += [replace(column, name=column.name + suffix) for column in found]
        for name, levels in device.inputs.items():
            changes = np.flatnonzero(levels[1:] != levels[:-1]) + 1
            events += [Event(float(rows[at] / fs), f"{name}{suffix}={levels[at]:g}") for at in changes]
    return Contents(columns, triggers=events)


def _columns(path: Path, device: Device, fs: float) -> list[Column]:
    # A BITalino lists the resolutions of its counter and digital pins first.
    resolutions = np.atleast_1d(device.header["resolution"])[-len(device.channels) :]
    if len(resolutions) == 1:
        resolutions = resolutions.repeat(len(device.channels))
    uses = Counter(channel.sensor for channel in device.channels)
    columns = []
    for channel, bits in zip(device.channels, resolutions, strict=True):
        name = channel.label
        if _DEFAULT_LABEL.fullmatch(name) and channel.sensor not in ("", "RAW"):
            name = channel.sensor if uses[channel.sensor] == 1 else f"{channel.sensor} {name}"
        samples, unit = channel.values.astype(np.float64), COUNTS
        transfer = _SENSORS.get(str(device.header["device"]), {}).get(channel.sensor)
        if int(device.header.get("convertedValues", 0)):
            unit = ""
        elif transfer:
            if np.any((samples < 0) | (samples >= 2 ** int(bits)) | (samples % 1 > 0)):
                raise damaged(path, f"'{name}' has values that a converter of {bits} bits cannot give")
            supply_v, gain = transfer
            samples, unit = (samples / 2 ** int(bits) - 0.5) * supply_v / gain, "mV"
        columns.append(Column(name, samples, fs, unit, unit_from="the sensor's data sheet" if unit == "mV" else ""))
    return columns
