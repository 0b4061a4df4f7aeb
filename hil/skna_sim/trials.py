"""Seeded recordings over a bad BLE link, each audited sample by sample against what the converter was given."""

import random
import re
import warnings
from dataclasses import dataclass

import numpy as np

import skna_coeffs
from skna.board import CmsisKernels, quantise, run_chain, sample, to_features
from skna.core import MICROVOLTS, Floats, Signal, SknaError, SknaWarning
from skna.live import Bench, Take, make_plan
from skna_sim import faults
from skna_sim.bleak_backend import SimulatedBle
from skna_sim.board import SimulatedBoard
from skna_sim.radio import Radio

_SECONDS = 25
_RATE_HZ = 500
_UV_PER_S = 100.0
TOLERANCE_S = 0.005
_BOARDS = (("pico2_w", "dma"), ("nucleo_wb55", "interrupt"))  # the WB55's small backlog overflows within seconds


@dataclass(frozen=True)
class Trial:
    faults: list[str]
    capture: str
    samples: int
    samples_lost: int
    time_error_s: float
    complaints: list[str]


def run_trial(seed: int) -> Trial:
    """Channel 1 is a ramp, so each raw sample tells its own true time. Channel 2 is noise."""
    chosen = _choose_faults(random.Random(seed), seed)
    count = (_SECONDS + 2) * _RATE_HZ
    source = [
        Signal("ramp", _RATE_HZ, MICROVOLTS, _UV_PER_S * np.arange(count) / _RATE_HZ),
        Signal("noise", _RATE_HZ, MICROVOLTS, np.random.default_rng(seed).normal(0, 5, count)),
    ]
    name, capture = _BOARDS[seed % 2]
    board = SimulatedBoard(name, 1, source, faults.parse(chosen), config={"format": 1, "capture": capture})
    with Bench(SimulatedBle(Radio(board))) as bench, warnings.catch_warnings():
        warnings.simplefilter("ignore", SknaWarning)
        try:
            take = bench.take(make_plan(skna_coeffs.load(_RATE_HZ), 2, [2], True), _SECONDS)
        except SknaError as error:
            return Trial(chosen, capture, 0, 0, 0, [f"the recording failed: {error}"])
    true_hz = _RATE_HZ * (1 + board.faults.value("drift"))
    error_s, complaints = audit(take, sample(source[1].samples, _RATE_HZ, true_hz), true_hz)
    complaints += board.notes["violations"]
    return Trial(chosen, capture, take.board.samples, take.board.samples_lost, error_s, complaints)


def _choose_faults(generator: random.Random, seed: int) -> list[str]:
    def at() -> str:
        return f"{generator.uniform(1.5, _SECONDS - 1):.3f}"

    return [
        f"seed={seed}",
        f"drift={generator.uniform(-0.02, 0.02):.4f}",
        f"mtu={generator.choice([64, 185, 247])}:{generator.choice([23, 247])}",
        f"corrupt={generator.choice([0, 0.002, 0.01])}",
        f"duplicate={generator.choice([0, 0.002, 0.01])}",
        *(f"dropout={at()}:{generator.uniform(0.05, 10):.2f}" for _ in range(generator.randrange(1, 4))),
        *(f"reboot={at()}" for _ in range(generator.choice([0, 0, 1, 2]))),
        *(f"stall={at()}:{generator.uniform(0.001, 0.3):.3f}" for _ in range(generator.randrange(2))),
        *(f"mask={at()}:{generator.uniform(0.001, 0.3):.3f}" for _ in range(generator.randrange(2))),
        *(f"busy={at()}:{generator.uniform(0.1, 2.5):.2f}" for _ in range(generator.randrange(2))),
        f"jitter={generator.choice(['10:50', '25:200', '20:300'])}",
    ]


def audit(take: Take, noise_uv: Floats, true_hz: float) -> tuple[float, list[str]]:
    """The worst error of the times, and all that is wrong. `noise_uv` is channel 2 as the converter sampled it."""
    data, complaints = take.data, []
    true_s = data.values("ECG")[:, 0] / _UV_PER_S
    numbers = np.rint(true_s * true_hz).astype(int)
    error_s = float(np.abs(data.times_s("ECG") - true_s).max())
    codes = quantise(noise_uv.copy(), 24)
    if error_s > TOLERANCE_S:
        complaints.append(f"a time is {1000 * error_s:.1f} ms off")
    if np.any(np.diff(numbers) < 1):
        complaints.append("a sample is there twice")
    if not np.array_equal(quantise(data.values("ECG")[:, 1], 24), codes[numbers]):
        complaints.append("a raw value is wrong")

    # Each run's rows against the chain on the same codes. A run's first sample is known only within the tolerance.
    profile, starts_s = skna_coeffs.load(_RATE_HZ), [0, *(t for t, text in data.markers if text == "restart")]
    runs = np.searchsorted(starts_s, data.times_s("SKNA") + 0.2) - 1
    for run, start_s in enumerate(starts_s):
        rows = (runs == run) & (data.values("SKNA")[:, 2] == 0)
        for first in range(max(round(start_s * true_hz) - 3, 0), round(start_s * true_hz) + 4) if rows.any() else ():
            output = run_chain(codes[first:, None], profile, [24], CmsisKernels())
            wanted = to_features(output, profile)
            wanted_s = (first + wanted.time_s * _RATE_HZ) / true_hz
            nearest = np.searchsorted(wanted_s, data.times_s("SKNA")[rows] - TOLERANCE_S)
            on_time = np.abs(wanted_s[nearest] - data.times_s("SKNA")[rows]).max() <= TOLERANCE_S
            if on_time and np.array_equal(wanted.envelope_uv[nearest, 0], data.values("SKNA")[rows, :2]):
                break
        else:
            complaints += [f"a feature of run {run + 1} is wrong"] * bool(rows.any())

    for stream, step_s, end_s in (("ECG", 1 / true_hz, _SECONDS), ("SKNA", 10 / true_hz, _SECONDS - 0.16)):
        names = ("all", "ECG") if stream == "ECG" else (stream,)
        found = ((t, re.fullmatch(r"gap: stream=(\S+) \S+ seconds=(\S+) \S+", text)) for t, text in data.markers)
        spans = [(t, t + float(match[2])) for t, match in found if match and match[1] in names]
        reach_s = -0.1
        for first_s, last_s in sorted([*spans, *((t, t + step_s) for t in data.times_s(stream)), (end_s, end_s)]):
            # The ends of a run are known only to half a block.
            slack_s = 0.056 if first_s == end_s or any(abs(first_s - t) < 0.2 for t in starts_s[1:]) else 0.0015
            if first_s > max(reach_s, 0) + slack_s:
                complaints.append(f"{stream} lacks {reach_s:.3f} to {first_s:.3f} s, and no marker says so")
            reach_s = max(reach_s, last_s)
    return error_s, complaints
