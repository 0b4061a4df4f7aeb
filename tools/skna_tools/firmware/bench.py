"""What the chain costs on a microcontroller, counted on the emulated `arm` kernels."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata

import skna_coeffs
from skna.board import packed_chain, quantise, run_chain, run_detector
from skna.core import SknaError
from skna.nerve import synthetic_ecg
from skna_coeffs import Profile
from skna_sim import interpreter
from skna_tools.firmware import viper
from skna_tools.firmware.arm import build
from skna_tools.firmware.arm.emulator import EmulatedKernels

CALL_INSTRUCTIONS = 600  # a call from MicroPython, with the Python around it
CLOCK_HZ = 150e6
CYCLES_PER_INSTRUCTION = 1.5  # assumed: loads and branches take 2 or more, a square root 14
CHANNEL_COUNTS = (1, 8, 16)
_SECONDS = 10


@dataclass(frozen=True)
class Cost:
    """Costs are in instructions per sample and channel."""

    per_kernel: dict[str, float]
    total: float
    beat_detector: float  # for the one channel that has it
    code_bytes: int
    buffer_bytes_per_channel: int
    shared_buffer_bytes: int
    heap_bytes_per_channel: int | None  # on the host's MicroPython, if there is one
    load_percent: dict[int, float]  # by number of channels


def measure(profile: Profile) -> Cost:
    """With one channel. Calls are made per channel, so more channels cost the same each."""
    codes = quantise(synthetic_ecg(_SECONDS, profile.rate_hz).samples_uv, profile.gain)[:, None]
    kernels = EmulatedKernels()
    counts = kernels.count_instructions()
    run_chain(codes, profile, [profile.gain], kernels)
    per_kernel = {f"{kernel}: {function}": count / len(codes) for (kernel, function), count in counts.items()}
    per_kernel["calls from Python"] = CALL_INSTRUCTIONS * kernels.calls.total() / len(codes)
    total = sum(per_kernel.values())
    counts.clear()
    kernels.calls.clear()
    run_detector(codes[:, 0], profile.rate_hz, profile.gain, kernels)
    beats = (counts.total() + CALL_INSTRUCTIONS * kernels.calls.total()) / len(codes)
    one, two = (_buffer_bytes(packed_chain(profile, kernels, [profile.gain] * count)) for count in (1, 2))
    heap = (viper.heap_bytes(profile, 16) - viper.heap_bytes(profile, 1)) // 15 if interpreter.available() else None
    load = 100 * total * CYCLES_PER_INSTRUCTION * profile.rate_hz / CLOCK_HZ
    loads = {count: load * count for count in CHANNEL_COUNTS}
    return Cost(per_kernel, total, beats, kernels.code_bytes, two - one, 2 * one - two, heap, loads)


def cost_if_built(rate_hz: int) -> float | None:
    """Instructions for each sample, but only with kernels that are built already: a study must not start a download."""
    try:
        return measure(skna_coeffs.load(rate_hz)).total if build.is_built() else None
    except (SknaError, OSError, metadata.PackageNotFoundError):
        return None


def _buffer_bytes(owner: object) -> int:
    return sum(memoryview(buffer).nbytes for buffer in {id(each): each for each in _buffers(owner)}.values())


def _buffers(owner: object) -> "Iterator[array[int] | bytearray]":
    for value in vars(owner).values():
        if isinstance(value, list):
            yield from (buffer for part in value for buffer in _buffers(part))
        else:
            held = value if isinstance(value, tuple) else [value]
            yield from (each for each in held if isinstance(each, array | bytearray))
