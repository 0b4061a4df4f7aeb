"""The board's stages on the host, for the samples of another amplifier."""

import copy
import struct
import threading
from typing import TYPE_CHECKING, cast

from skna.board.cmsis import CmsisKernels
from skna.board.converter import quantise, sampler
from skna.board.resampler import BlockResampler
from skna.board.runner import STATUS_BYTES, pack_frames
from skna.core import Floats
from skna_coeffs import Profile
from skna_device.dsp.chain import BLOCKS_PER_S
from skna_device.link import protocol
from skna_device.settings import Settings
from skna_device.stages import assembly
from skna_device.stages.base import Block

if TYPE_CHECKING:
    from skna_device.link.backlog import Backlog

Frame = tuple[int, bytes]  # its kind and payload

_SUMMARY_HEAD = struct.Struct("<I6x")  # its first sample, and no time: that is a board's reading of its crystal
_ONE_AT_A_TIME = threading.Lock()  # all stages make their frames in one buffer


class HostedRun:
    """Gives the frames that a board would send of one unbroken stretch of samples, but for raw samples.

    The samples are in µV, by channel and sample, at any rate `fs`. `drooped` says that an ADS1299 made them.
    """

    def __init__(self, profile: Profile, settings: Settings, fs: float, drooped: bool) -> None:
        self._gain = profile.gain
        size, channels = profile.rate_hz // BLOCKS_PER_S, len(settings.gains)
        self._converter = BlockResampler(sampler(fs, profile.rate_hz, drooped), size, channels)
        stride = STATUS_BYTES + 3 * channels
        self._block = Block(bytearray(), 0, size, stride, [(0, channels)], list(range(STATUS_BYTES, stride, 3)))
        self._outbox = _Outbox()
        computed = copy.copy(settings)
        computed.raw, computed.lead_off = [], False
        self._stages = assembly.build(profile, computed, CmsisKernels(), self._block, cast("Backlog", self._outbox))

    def add(self, x_uv: Floats) -> list[Frame]:
        return self._frames_of(self._converter.add(x_uv))

    def finish(self) -> list[Frame]:
        return self._frames_of(self._converter.finish())

    def _frames_of(self, sampled_uv: Floats) -> list[Frame]:
        codes, size = quantise(sampled_uv.T, self._gain), self._block.size
        with _ONE_AT_A_TIME:
            for first in range(0, len(codes), size):
                self._take(pack_frames(codes[first : first + size]))
        frames, self._outbox.frames = self._outbox.frames, []
        return frames

    def _take(self, frames: bytearray) -> None:
        block = self._block
        block.frames = frames
        for stage in self._stages:
            stage.take(block)
        block.number, block.first, block.fresh = block.number + 1, block.first + block.size, False
        if block.number % BLOCKS_PER_S == 0:
            self._summarise(block.first - BLOCKS_PER_S * block.size)

    def _summarise(self, first: int) -> None:
        payload, end = bytearray(protocol.MAX_DATA), _SUMMARY_HEAD.size
        _SUMMARY_HEAD.pack_into(payload, 0, first)
        for stage in self._stages:
            end = stage.summarise(payload, end)
        self._outbox.push(protocol.SUMMARY, payload, end)


class _Outbox:
    """In place of the board's backlog. It is never full."""

    def __init__(self) -> None:
        self.frames: list[Frame] = []

    def push(self, kind: int, payload: bytearray, size: int) -> bool:
        self.frames.append((kind, bytes(payload[:size])))
        return True
