"""Decode the board's data frames. `docs/protocol.md` gives the layouts. Bytes after the known ones are ignored."""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skna.core import SknaError
from skna_device.dsp.chain import ROWS_PER_BLOCK
from skna_device.link import protocol

Ints = NDArray[np.int64]
_BYTE_WEIGHTS = np.array([1, 1 << 8, 1 << 16])


def fields(layout: str, payload: bytes) -> tuple[Any, ...]:
    return struct.unpack(layout, _take(payload, 0, struct.calcsize(layout)).tobytes())


def features(payload: bytes, channels: int) -> tuple[int, Ints, Ints]:
    """The first sample; flags (channel); and running sums (row, channel, feature)."""
    flags, values = _channels(payload, protocol.SAMPLE_BYTES, channels, 2 * ROWS_PER_BLOCK)
    return fields("<I", payload)[0], flags, values.reshape(channels, 2, ROWS_PER_BLOCK).transpose(2, 0, 1)


def summary(payload: bytes, channels: int) -> tuple[int, float, Ints, Ints]:
    """The first sample; when the last was ready, in s on the board; flags (channel); and values (channel, kind)."""
    first, low_us, high_us = fields("<IIH", payload)
    return first, (high_us << 32 | low_us) / 1e6, *_channels(payload, 10, channels, protocol.SUMMARY_VALUES)


def gated(payload: bytes, channels: int) -> Ints:
    """What follows a summary in a run with beats: (channel, feature), flattened."""
    return (
        _take(payload, 10 + channels * (1 + 3 * protocol.SUMMARY_VALUES), 6 * channels).reshape(-1, 3) @ _BYTE_WEIGHTS
    )


def raw(payload: bytes, channels: int) -> tuple[int, Ints]:
    """The first sample, and signed codes (sample, channel)."""
    first, count = fields("<IB", payload)
    if not count:
        raise malformed()
    steps, at = np.zeros((count, channels), np.int64), protocol.SAMPLE_BYTES + 1
    for channel in range(channels):
        head = _take(payload, at, 4)
        width = int(head[0])
        if width > 24:
            raise malformed()
        size = -(-(count - 1) * width // 8)
        bits = np.unpackbits(_take(payload, at + 4, size), count=(count - 1) * width, bitorder="little")
        folded = bits.reshape(count - 1, width) @ (1 << np.arange(width))
        steps[0, channel] = head[1:] @ _BYTE_WEIGHTS
        steps[1:, channel] = folded >> 1 ^ -(folded & 1)
        at += 4 + size
    return first, (steps.cumsum(axis=0) + 0x800000 & 0xFFFFFF) - 0x800000


def _channels(payload: bytes, at: int, channels: int, values: int) -> tuple[Ints, Ints]:
    table = _take(payload, at, channels * (1 + 3 * values)).reshape(channels, 1 + 3 * values)
    return table[:, 0].astype(np.int64), table[:, 1:].reshape(channels, values, 3) @ _BYTE_WEIGHTS


def _take(payload: bytes, at: int, size: int) -> NDArray[np.uint8]:
    if at + size > len(payload):
        raise malformed()
    return np.frombuffer(payload, np.uint8)[at : at + size]


def malformed() -> SknaError:
    return SknaError("A frame from the board does not fit the run's settings. Run `skna flash`, and try again.")
