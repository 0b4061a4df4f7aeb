"""What the board would compute from a recording, and its CSV."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skna.board.converter import Codes
from skna.board.features import ROWS_PER_S, Features, to_features
from skna.board.prepare import check_signal, on_board_clock, to_codes
from skna.board.profiles import profile_facts
from skna.board.runner import BackEnd, Progress, on_cmsis
from skna.core import Floats, Signal, warn
from skna.io import csv_text, replacing
from skna_coeffs import Profile
from skna_device.dsp.chain import CLIPPED

_CHUNK_ROWS = 5000


@dataclass(frozen=True)
class ChannelResult:
    name: str
    start_s: float
    features: Features  # of this one channel

    @property
    def clipped_s(self) -> float:
        return int(np.count_nonzero(self.features.flags & CLIPPED)) / ROWS_PER_S

    def columns(self) -> dict[str, np.ndarray]:
        """These digits keep every integer of the board apart from the next."""
        features = self.features
        return {
            "time_s": _rounded(features.time_s + self.start_s, 4),
            "iskna_uv": _rounded(features.envelope_uv[:, 0, 0], 6),
            "tvskna_uv": _rounded(features.envelope_uv[:, 0, 1], 6),
            "iskna_mobility_per_s": _rounded(features.mobility_per_s[:, 0, 0], 4),
            "tvskna_mobility_per_s": _rounded(features.mobility_per_s[:, 0, 1], 4),
            "flags": features.flags[:, 0].astype(np.int64),
        }

    def summary(self) -> dict[str, Any]:
        return {
            "channel": self.name,
            "mean_iskna_uv": self._mean_uv(0),
            "mean_tvskna_uv": self._mean_uv(1),
            "median_iskna_mobility_per_s": self._median_mobility_per_s(0),
            "median_tvskna_mobility_per_s": self._median_mobility_per_s(1),
            "clipped_s": self.clipped_s,
        }

    def _mean_uv(self, feature: int) -> float:
        """Over the unflagged rows."""
        clean = self.features.envelope_uv[self.features.flags[:, 0] == 0, 0, feature]
        return float(clean.mean()) if clean.size else np.nan

    def _median_mobility_per_s(self, feature: int) -> float:
        values = self.features.mobility_per_s[:, 0, feature]
        return float(np.nanmedian(values)) if np.isfinite(values).any() else np.nan


def features_of(
    codes: Codes, profile: Profile, back_end: BackEnd = on_cmsis, progress: Progress | None = None
) -> Features:
    """Run the chain on one channel."""
    return to_features(back_end(codes[:, None], profile, [profile.gain], progress), profile)


def run_table(
    signals: Sequence[Signal],
    profile: Profile,
    back_end: BackEnd = on_cmsis,
    noise: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """That of `skna run`. Each channel goes through on its own, so their rates and number are free."""
    for signal in signals:
        check_signal(signal, profile)
    generator = np.random.default_rng(0) if noise else None
    results = []
    for signal in signals:
        nominal, clock = on_board_clock(signal)
        features = features_of(to_codes(nominal, profile, generator), profile, back_end, progress)
        features = replace(features, time_s=features.time_s / clock)
        results.append(result := ChannelResult(signal.name, signal.start_s, features))
        if result.clipped_s:
            warn(
                f"Channel '{signal.name}' clipped: {result.clipped_s:.1f} s of rows are flagged. "
                "Leave them out, or design a profile with a larger --range or a lower --gain."
            )
    table = tabulate(results)
    table.attrs = profile_facts(profile) | {"channels": [result.summary() for result in results]}
    return table


def tabulate(results: Sequence[ChannelResult]) -> pd.DataFrame:
    """The table of `skna run`: a row for each 20 ms and channel, in order of time, with the digits of its CSV."""
    counts = [len(result.features.time_s) for result in results]
    order = np.argsort(np.concatenate([np.arange(count) for count in counts]), kind="stable")
    names = np.array([result.name for result in results], object).repeat(counts)
    each = [result.columns() for result in results]
    columns = {name: np.concatenate([part[name] for part in each])[order] for name in each[0]}
    table = pd.DataFrame(columns, copy=False)
    table.insert(1, "channel", pd.Series(names[order], dtype=str))
    return table


def write_rows(table: pd.DataFrame, path: Path) -> None:
    cells = {name: csv_text(name) for name in table["channel"].unique()}
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(table.columns) + "\n")
        for first in range(0, len(table), _CHUNK_ROWS):
            rows = table[first : first + _CHUNK_ROWS].itertuples(index=False, name=None)
            for time_s, name, iskna, tvskna, one, other, flags in rows:
                mobilities = f"{one:.4f},{other:.4f}".replace("nan", "")
                file.write(f"{time_s:.4f},{cells[name]},{iskna:.6f},{tvskna:.6f},{mobilities},{flags}\n")


def _rounded(values: Floats, digits: int) -> Floats:
    """As they are printed. NumPy rounds many a value that lies near a tie the other way."""
    return np.array([round(value, digits) for value in values.tolist()], float)
