"""OpenSignals HDF5: a group for each device."""

from pathlib import Path
from typing import Any

import h5py

from skna.core import SknaError
from skna.io.apart import load_apart
from skna.io.column import Contents
from skna.io.faults import check_size
from skna.io.formats.opensignals import plux


def read(path: Path, fs: float | None) -> Contents:
    return plux.contents(path, load_apart(_devices, path))


def _devices(path: Path) -> list[plux.Device]:
    with h5py.File(path, "r") as file:
        groups = [group for group in file.values() if isinstance(group, h5py.Group) and "raw/nSeq" in group]
        if not groups:
            raise SknaError(f"{path} is HDF5, but not from OpenSignals. Save its signals as .npy or CSV.")
        parts = [group[name] for group in groups for name in ("raw", "digital") if name in group]
        check_size(path, sum(dataset.size for part in parts for dataset in part.values()))
        return list(map(_device, groups))


def _device(group: Any) -> plux.Device:
    header = {key: _plain(value) for key, value in group.attrs.items()}
    datasets = [group[f"raw/channel_{number}"] for number in header["channels"]]
    channels = [
        plux.Channel(_plain(data.attrs.get("label", "")), _plain(data.attrs.get("sensor", "")), data[:].ravel())
        for data in datasets
    ]
    inputs = {
        f"digital_{number}": group[f"digital/digital_{number}"][:].ravel()
        for number, is_output in enumerate(header.get("digital IO", ()), 1)
        if not is_output and f"digital/digital_{number}" in group
    }
    return plux.Device(header, group["raw/nSeq"][:].ravel(), channels, inputs)


def _plain(value: Any) -> Any:
    return value.decode(errors="replace") if isinstance(value, bytes) else value
