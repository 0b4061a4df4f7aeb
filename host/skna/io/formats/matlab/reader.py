"""MATLAB files: LabChart's and AcqKnowledge's exports, or plain arrays."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skna.core import Event, SknaError, warn
from skna.io import blocks, timing
from skna.io.apart import load_apart
from skna.io.column import Column, Contents
from skna.io.faults import check_channels, check_size, damaged
from skna.io.formats.matlab import variables as mat_variables
from skna.io.formats.matlab.variables import Variables

_RATE_NAMES = ("fs", "srate", "sfreq", "samplerate", "samplingrate", "samplingfrequency", "samplefrequency")
_PER_SECOND = {"s": 1, "sec": 1, "ms": 1e3, "msec": 1e3, "us": 1e6}


def read(path: Path, fs: float | None) -> Contents:
    variables = load_apart(mat_variables.load, path)
    if {"datastart", "dataend", "samplerate", "titles"} <= variables.keys():
        return _labchart(path, variables)
    if {"data", "isi", "isi_units", "labels", "units"} <= variables.keys():
        return _acqknowledge(path, variables)
    if "data_block1" in variables:
        raise SknaError(f"{path} is in LabChart's older MATLAB format. Export it as text.")
    return _plain(path, variables, fs)


def _texts(array: NDArray[Any]) -> list[str]:
    return [str(row).strip(" \0") for row in array.flat]


def _acqknowledge(path: Path, variables: Variables) -> Contents:
    (unit,) = _texts(variables["isi_units"])
    if unit not in _PER_SECOND:
        raise SknaError(f"{path} gives its sample interval in '{unit}', which is not known. Use the .acq file.")
    fs = _PER_SECOND[unit] / variables["isi"].item()
    channels = zip(_texts(variables["labels"]), _texts(variables["units"]), variables["data"].T, strict=True)
    return Contents([Column(label, samples, fs, unit) for label, unit, samples in channels])


def _labchart(path: Path, variables: Variables) -> Contents:
    """`data` is one vector. The other arrays have a row for each channel and a column for each block, from 1."""
    if "scaleunits" in variables or "scaleoffset" in variables:
        raise SknaError(f"{path} holds LabChart's 16-bit integers. Export it again as 32-bit floating point.")
    data, rates = variables["data"].ravel(), variables["samplerate"].astype(float)
    starts, ends = variables["datastart"].astype(np.int64), variables["dataend"].astype(np.int64)
    present = starts > 0  # a channel that is off in a block has -1
    if np.any(present & ((ends < starts) | (ends > len(data)) | ~(rates > 0))):
        raise damaged(path, "a block lies outside its data, or has no rate")
    seconds = np.where(present, (ends - starts + 1) / np.where(present, rates, 1), 0).max(axis=0)
    edges_s = np.concatenate([[0], np.cumsum(seconds)])
    check_size(path, edges_s[-1] * np.where(present, rates, 0).max(axis=1).sum())
    units = dict(enumerate(_texts(variables.get("unittext", np.zeros(0))), 1))
    columns = []
    for row, name in enumerate(_texts(variables["titles"])):
        parts = []
        for block in np.flatnonzero(seconds) if present[row].any() else ():
            like = block if present[row, block] else np.argmax(present[row])
            rate, unit = float(rates[row, like]), units.get(int(variables["unittextmap"][row, like]), "")
            # Padded to the block's length, so that channels of different rates stay in step.
            samples = np.full(round(edges_s[block + 1] * rate) - round(edges_s[block] * rate), np.nan)
            if present[row, block]:
                own = data[starts[row, block] - 1 : ends[row, block]][: len(samples)]
                samples[: len(own)] = own
            parts.append(Column(name, samples, rate, unit))
        columns += [blocks.join(path, parts)] if parts else []
    texts, events = _texts(variables.get("comtext", np.zeros(0))), []
    for _, block, tick, _, text in variables.get("com", np.zeros(0)).reshape(-1, 5).astype(np.int64):
        time_s = edges_s[block - 1] + tick / variables["tickrate"].ravel()[block - 1]
        events.append(Event(float(time_s), texts[text - 1]))
    return Contents(columns, events)


def _plain(path: Path, variables: Variables, fs: float | None) -> Contents:
    """The longest arrays are the signals. Other variables may give their rate, units and names."""
    numbers = {name: array for name, array in variables.items() if array.dtype.kind != "U" and array.size}
    tables = {name: a.T if len(a) > a.shape[1] else a for name, a in numbers.items() if a.ndim == 2 and a.size > 1}
    if not tables:
        raise SknaError(f"{path} holds no vector or matrix of real numbers. Save the signal as one, not in a cell.")
    length = max(table.shape[1] for table in tables.values())
    if shorter := [name for name, table in tables.items() if table.shape[1] < length]:
        warn(f"Only the longest arrays are read. Left out: {', '.join(shorter)}.")
    tables = {name: table for name, table in tables.items() if name not in shorter}
    check_channels(path, sum(map(len, tables.values())))
    columns = [
        Column(name.rpartition(".")[2] + (f"_{index}" if len(table) > 1 else ""), samples.astype(float, copy=False))
        for name, table in tables.items()
        for index, samples in enumerate(table)
    ]
    rates = {float(a.item()) for name, a in numbers.items() if a.size == 1 and _key(name) in _RATE_NAMES}
    if len(rates) > 1 and not fs:
        raise SknaError(f"{path} states several sample rates. Give --fs HZ.")
    columns = timing.on_clock(path, columns, fs, rates.pop() if len(rates) == 1 else None)
    texts = {_key(name).removesuffix("s"): _texts(a) for name, a in variables.items() if a.dtype.kind == "U"}
    labels, units = texts.get("label", []), texts.get("unit", [])
    if len(labels) == len(columns):
        columns = [replace(column, name=label) for column, label in zip(columns, labels, strict=True)]
    if len(units) in (1, len(columns)):
        columns = [replace(column, unit=units[index % len(units)]) for index, column in enumerate(columns)]
    return Contents(columns)


def _key(name: str) -> str:
    return name.rpartition(".")[2].lower().replace("_", "").removesuffix("hz")
