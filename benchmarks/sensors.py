"""How near to its true time a simulated movement is stored, and what the sensors cost the app.

Each run has its own seed, which draws the rates of the converter and of the accelerometer. A quarter have the worst
case, two clocks that hardly slide past each other. An argument gives another number of runs for each way than 40.
"""

import random
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pyxdf

import skna
from skna.live import export_recording
from skna_sim import faults, parts
from skna_sim.board import SimulatedBoard
from skna_tools.firmware import app_cost

RUNS, SECONDS, MOVEMENTS = 40, 16, 7
STEP_G = 0.5  # with which a simulated movement starts


def draw(seed: int) -> tuple[list[float], list[str]]:
    generator = random.Random(seed)
    drift = generator.uniform(-0.02, 0.02)
    own_drift = drift + generator.uniform(-0.001, 0.001) if seed % 4 == 0 else generator.uniform(-0.1, 0.1)
    onsets_s = [2 * number + generator.uniform(0.2, 1.2) for number in range(MOVEMENTS)]
    moves = [f"move={onset_s}:0.3" for onset_s in onsets_s]
    return onsets_s, [f"seed={seed}", f"drift={drift}", f"motion-drift={own_drift}", *moves]


def record(way: str, chosen: list[str], out: Path) -> None:
    if way != "card":
        dropout = ["dropout=3:5"] if way == "sim-ble" else []
        with skna.record(out, way, seconds=SECONDS, motion=True, sim_faults=chosen + dropout) as recorder:
            recorder.wait()
        return
    folder = str(out.parent)
    card = {"folder": folder, "sensors": ["motion"]}
    config = {"format": 1, "card": card, "sensors": parts.sensors_of("pico2_w", ["motion"])}
    board = SimulatedBoard(faults=faults.parse([*chosen, "card-stall=4:0.4"]), config=config, card=folder)
    for time_s in (0, SECONDS + 2):
        board.run_until(time_s)
    board.power_off()
    export_recording(out.with_name("skna0001.log"), out)


def errors_ms(way: str, seed: int) -> list[float]:
    """Of the time at which x passes half of its step."""
    onsets_s, chosen = draw(seed)
    with tempfile.TemporaryDirectory() as folder:
        record(way, chosen, out := Path(folder, "moving.xdf"))
        (motion,) = pyxdf.load_xdf(out, select_streams=[{"type": "Motion"}])[0]
    times_s, x_g = motion["time_stamps"], motion["time_series"][:, 0]
    afters = [np.argmax((x_g > STEP_G / 2) & (times_s > onset_s - 0.15)) for onset_s in onsets_s]
    found_s = [np.interp(STEP_G / 2, x_g[after - 1 : after + 1], times_s[after - 1 : after + 1]) for after in afters]
    return list(1000 * (np.array(found_s) - onsets_s))


def main() -> None:
    warnings.simplefilter("ignore", skna.SknaWarning)
    runs = int(sys.argv[1]) if sys.argv[1:] else RUNS
    for way in ("sim", "sim-ble", "card"):
        off_ms = np.abs([errors_ms(way, seed) for seed in range(runs)])
        print(f"{way}: {off_ms.size} onsets; median error {np.median(off_ms):.1f} ms, worst {off_ms.max():.1f} ms")
    plain = app_cost.measure(beats=1).instructions
    for names in (["motion"], ["belt"], ["position"], ["motion", "belt", "position"]):
        cost = app_cost.measure(beats=1, **dict.fromkeys(names, True))
        print(f"{', '.join(names)}: {(cost.instructions - plain) / 1e6:.2f} million more instructions a second")


if __name__ == "__main__":
    main()
