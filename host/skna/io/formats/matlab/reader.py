"""MATLAB files: LabChart's and AcqKnowledge's exports, or plain arrays."""

from pathlib import Path

import numpy as np

from skna.core import Event, SknaError
from skna.io import blocks
from skna.io.apart import load_apart
from skna.io.column import Column, Contents
from skna.io.faults import check_size, damaged
from skna.io.formats.matlab import variables as mat_variables
from skna.io.formats.matlab.plain import read_plain
from skna.io.formats.matlab.variables import Variables, texts

_PER_SECOND = {"s": 1, "sec": 1, "ms": 1e3, "msec": 1e3, "us": 1e6}


def read(path: Path, fs: float | None) -> Contents:
    variables = load_apart(mat_variables.load, path)
    if {"datastart", "dataend", "samplerate", "titles"} <= variables.keys():
        return _labchart(path, variables)
    if {"data", "isi", "isi_units", "labels", "units"} <= variables.keys():
        return _acqknowledge(path, variables)
    if "data_block1" in variables:
        raise SknaError(f"{path} is in LabChart's older MATLAB format. Export it as text.")
    return read_plain(path, variables, fs)


def _acqknowledge(path: Path, variables: Variables) -> Contents:
    (unit,) = texts(variables["isi_units"])
    if unit not in _PER_SECOND:
        raise SknaError(f"{path} gives its sample interval in '{unit}', which is not known. Use the .acq file.")
    fs = _PER_SECOND[unit] / variables["isi"].item()
    channels = zip(texts(variables["labels"]), texts(variables["units"]), variables["data"].T, strict=True)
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
    units = dict(enumerate(texts(variables.get("unittext", np.zeros(0))), 1))
    columns = []
    for row, name in enumerate(texts(variables["titles"])):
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
    comments, events = texts(variables.get("comtext", np.zeros(0))), []
    for _, block, tick, _, text in variables.get("com", np.zeros(0)).reshape(-1, 5).astype(np.int64):
        time_s = edges_s[block - 1] + tick / variables["tickrate"].ravel()[block - 1]
        events.append(Event(float(time_s), comments[text - 1]))
    return Contents(columns, events)
