"""A simulated Pico 2 W at 4 kHz: a long run, what its streams take of a link, and the longest stall of a card."""

import asyncio
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import skna_coeffs
from skna.live import Bench, card_log, make_plan
from skna.live.bench import Memory
from skna_sim import faults
from skna_sim.bleak_backend import SimulatedBle
from skna_sim.board import SimulatedBoard
from skna_sim.cable import SimulatedCable
from skna_sim.radio import Radio

RATE_HZ = 4000
DRIFT = 0.025  # the fastest converter that the data sheet allows
MINUTES = 10
LINK_S = 20
STEP_MS = 10


def long_run() -> None:
    board = SimulatedBoard(faults=faults.parse([f"drift={DRIFT}"]))
    with Bench(SimulatedCable(board)) as bench:
        take = bench.take(make_plan(skna_coeffs.load(RATE_HZ), 8, raw=[1], beats=1), 60 * MINUTES)
    status, times_s = take.board, take.data.times_s("ECG")
    error_ms = 1000 * np.abs(times_s - np.arange(len(times_s)) / (RATE_HZ * (1 + DRIFT))).max()
    print(f"{MINUTES} minutes of 8 channels, one raw: {status.samples} samples, {status.samples_lost} lost")
    print(f"Times are within {error_ms:.2f} ms of the truth")
    if status.samples_lost or status.restarts:
        raise SystemExit("Samples were lost.")


def link() -> None:
    for rate_hz, channels, raw in ((1000, 8, []), (RATE_HZ, 8, []), (RATE_HZ, 1, [1]), (RATE_HZ, 8, [1])):
        board = SimulatedBoard()
        with Bench(SimulatedBle(Radio(board))) as bench:
            lost = bench.take(make_plan(skna_coeffs.load(rate_hz), channels, raw=raw), LINK_S).board.samples_lost
        load = board.notes["ble"]["sent_bytes"] / LINK_S / 1000
        print(f"{rate_hz} Hz, {channels} channels of features, {len(raw)} raw: {load:.2f} kB/s over BLE, {lost} lost")


def card() -> None:
    for name, features, raw in (("pico2_w", 8, 1), ("pico2_w", 8, 8), ("pico2_w", 16, 16), ("pico_w", 0, 1)):
        safe_ms, losing_ms = 0, 128 * STEP_MS
        while losing_ms - safe_ms > STEP_MS:
            stall_ms = (safe_ms + losing_ms) // 2
            safe_ms, losing_ms = (safe_ms, stall_ms) if _loses(name, features, raw, stall_ms) else (stall_ms, losing_ms)
        print(f"{name}, {features} channels of features, {raw} raw: a card may stall for {safe_ms} ms")


def _loses(name: str, features: int, raw: int, stall_ms: int) -> bool:
    """Three stalls, which strike different writes of a second, with and without its flush."""
    stalls = [f"card-stall={at_s}:{stall_ms / 1000}" for at_s in (1.03, 3.46, 5.99)]
    channels = max(features, raw)
    chips = 1 + (channels > 8)
    with tempfile.TemporaryDirectory() as folder:
        settings = {"gains": [24] * channels, "features": [*range(1, features + 1)], "raw": [*range(1, raw + 1)]}
        config = {"format": 1, "chips": chips, "card": {"folder": folder, "profile": RATE_HZ, **settings}}
        failing = faults.parse([f"drift={DRIFT}", *stalls])
        board = SimulatedBoard(name, chips, faults=failing, config=config, card=folder, utc=round(time.time()))
        with Bench(SimulatedCable(board)) as bench:
            board.run_until(0)
            bench.runner.call(asyncio.sleep(10))
            bench.request("stop")
        (log,) = Path(folder).glob("*.log")
        track = card_log.replay(log, [Memory()])
    assert track.reached > 7 * RATE_HZ
    return track.losses.count > 0


PARTS = {"long": long_run, "link": link, "card": card}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
