"""What the board would compute from a recording, and its CSV."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from skna.board.converter import Codes
from skna.board.features import ROWS_PER_S, Features, to_features
from skna.board.prepare import check_signal, on_board_clock, to_codes
from skna.board.runner import BackEnd, Progress, on_cmsis
from skna.core import Signal, warn
from skna.io import csv_text, replacing
from skna_coeffs import Profile
from skna_device.dsp.chain import CLIPPED

COLUMNS = "time_s,channel,iskna_uv,tvskna_uv,iskna_mobility_per_s,tvskna_mobility_per_s,flags"
_CHUNK_ROWS = 5000


@dataclass(frozen=True)
class ChannelResult:
    name: str
    start_s: float
    features: Features  # of this one channel

    def mean_uv(self, feature: int) -> float:
        """Over the unflagged rows."""
        clean = self.features.envelope_uv[self.features.flags[:, 0] == 0, 0, feature]
        return float(clean.mean()) if clean.size else np.nan

    def median_mobility_per_s(self, feature: int) -> float:
        values = self.features.mobility_per_s[:, 0, feature]
        return float(np.nanmedian(values)) if np.isfinite(values).any() else np.nan

    @property
    def clipped_s(self) -> float:
        return int(np.count_nonzero(self.features.flags & CLIPPED)) / ROWS_PER_S


def features_of(
    codes: Codes, profile: Profile, back_end: BackEnd = on_cmsis, progress: Progress | None = None
) -> Features:
    """Run the chain on one channel."""
    return to_features(back_end(codes[:, None], profile, [profile.gain], progress), profile)


def run_signals(
    signals: Sequence[Signal],
    profile: Profile,
    back_end: BackEnd = on_cmsis,
    noise: bool = False,
    progress: Progress | None = None,
) -> list[ChannelResult]:
    """Each channel goes through on its own, so their rates and number are free."""
    for signal in signals:
        check_signal(signal, profile)
    generator = np.random.default_rng(0) if noise else None
    results = []
    for signal in signals:
        nominal, clock = on_board_clock(signal, profile)
        features = features_of(to_codes(nominal, profile, generator), profile, back_end, progress)
        features = replace(features, time_s=features.time_s / clock)
        results.append(result := ChannelResult(signal.name, signal.start_s, features))
        if result.clipped_s:
            warn(
                f"Channel '{signal.name}' clipped: {result.clipped_s:.1f} s of rows are flagged. "
                "Leave them out, or design a profile with a larger --range or a lower --gain."
            )
    return results


def write_rows(results: Sequence[ChannelResult], path: Path) -> None:
    """A row for each 20 ms and channel, in order of time."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(COLUMNS + "\n")
        for first in range(0, max(len(result.features.time_s) for result in results), _CHUNK_ROWS):
            chunks = [_lines(result, slice(first, first + _CHUNK_ROWS)) for result in results]
            for row in range(max(map(len, chunks))):
                file.writelines(lines[row] for lines in chunks if row < len(lines))


def _lines(result: ChannelResult, rows: slice) -> list[str]:
    features, name = result.features, csv_text(result.name)
    columns = zip(
        (features.time_s[rows] + result.start_s).tolist(),
        features.envelope_uv[rows, 0].tolist(),
        features.mobility_per_s[rows, 0].tolist(),
        features.flags[rows, 0].tolist(),
        strict=True,
    )
    # These digits keep every integer of the board apart from the next.
    return [
        f"{time_s:.4f},{name},{iskna:.6f},{tvskna:.6f}," + f"{one:.4f},{other:.4f}".replace("nan", "") + f",{flags}\n"
        for time_s, (iskna, tvskna), (one, other), flags in columns
    ]
