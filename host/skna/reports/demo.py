"""The whole path on a synthetic recording."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from skna.board import Validation, choose_profile, run_table, validate_signals, write_rows
from skna.io import check_writable, read, replacing
from skna.nerve import SyntheticBurst, synthetic_ecg
from skna.reports.chain_figures import draw_comparison

_SECONDS = 30
_MARGIN_S = 0.1  # a window that spans a burst's edge belongs to neither side


@dataclass(frozen=True)
class Demo:
    validation: dict[str, Any]  # its summary
    bursts: list[tuple[SyntheticBurst, list[float]]]  # each with the board's iSKNA and TVSKNA in it, over those at rest
    files: list[Path]


def write_demo(folder: Path, rate_hz: int | None, force: bool) -> Demo:
    profile = choose_profile(rate_hz, None)
    files = source, table, figure = [folder / name for name in ("synthetic_ecg.csv", "features.csv", "demo.png")]
    for file in files:
        check_writable(file, force)
    made = synthetic_ecg(_SECONDS, profile.rate_hz)
    rows = np.column_stack([np.arange(len(made.samples_uv)) / profile.rate_hz, made.samples_uv])
    with replacing(source) as scratch:
        np.savetxt(scratch, rows, "%.3f", ",", header="time (s),synthetic ECG (uV)", comments="")
    signals = list(read(source))
    write_rows(run_table(signals, profile), table)
    validation = validate_signals(signals, profile)
    draw_comparison(figure, validation, made.bursts)
    return Demo(validation.summary(), _levels(validation, made.bursts), files)


def _levels(validation: Validation, bursts: list[SyntheticBurst]) -> list[tuple[SyntheticBurst, list[float]]]:
    traces = validation.traces

    def within(burst: SyntheticBurst, margin_s: float) -> np.ndarray:
        return (traces.time_s > burst.start_s + margin_s) & (traces.time_s < burst.end_s - margin_s)

    rest = np.nanmean(traces.board_uv[~np.any([within(burst, -_MARGIN_S) for burst in bursts], axis=0)], axis=0)
    return [(burst, (traces.board_uv[within(burst, _MARGIN_S)].mean(axis=0) / rest).tolist()) for burst in bursts]
