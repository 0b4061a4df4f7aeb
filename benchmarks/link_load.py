"""What a simulated board sends over BLE for PTB's ECG, and how long each size of backlog lasts."""

from pathlib import Path

import skna
import skna_coeffs
from skna.board.cmsis import CmsisKernels
from skna.live.bench import Bench
from skna.live.plan import Plan, make_plan
from skna_device.link import protocol
from skna_device.link.backlog import Backlog
from skna_sim.bleak_backend import SimulatedBle
from skna_sim.board import SimulatedBoard
from skna_sim.radio import Radio

PTB = Path(__file__).parents[2] / "shared/data/ptb/s0010_re"
SECONDS = 35


def bytes_per_s(plan: Plan, source: list[skna.Signal]) -> float:
    board = SimulatedBoard(source=source)
    with Bench(SimulatedBle(Radio(board))) as bench:
        bench.take(plan, SECONDS)
    return board.notes["ble"]["sent_bytes"] / SECONDS


def lasts_s(kilobytes: int, channels: int) -> tuple[int, int]:
    """With no host: until the first features, and the first summary, are dropped."""
    backlog = Backlog(1024 * kilobytes, CmsisKernels())
    backlog.grow(2048 * kilobytes)
    payload, features_s = bytearray(protocol.MAX_DATA), None
    for second in range(100_000):
        for _ in range(10):
            backlog.push(protocol.FEATURES, payload, 4 + 31 * channels)
        if not backlog.push(protocol.SUMMARY, payload, 10 + 19 * channels):
            break
        if features_s is None and backlog.frames() < 11 * (second + 1):
            features_s = second
    return features_s or 0, second


def main() -> None:
    source, profile = list(skna.read(PTB)), skna_coeffs.load(1000)
    for channels, raw in ((2, []), (8, [1]), (8, [1, 2, 3])):
        load = bytes_per_s(make_plan(profile, channels, raw=raw), source)
        print(f"{channels} channels of features, {len(raw)} raw: {load / 1000:.2f} kB/s")
    for kilobytes in (128, 96, 32, 16):
        times = [
            f"{features} s, {summaries / 60:.1f} min" for features, summaries in (lasts_s(kilobytes, n) for n in (2, 8))
        ]
        print(f"{kilobytes} KB keep all features, and all summaries, of 2 channels for {times[0]}; of 8 for {times[1]}")


if __name__ == "__main__":
    main()
