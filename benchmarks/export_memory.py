"""Peak memory of `skna export` on 10 and 100 minutes of 2 raw channels with their features. Unix only.

The recordings are 20 simulated seconds over and over, stored in chunks of 0.25 s as the recorder stores them.
"""

import datetime
import os
import subprocess
import sys
import tempfile
from pathlib import Path

PIECE_S = 20
CHUNK_S = 0.25


def make(path: Path, minutes: int) -> None:
    import numpy as np

    import skna
    from skna.live.sink import Output
    from skna.live.streams import Stream
    from skna.live.xdf import XdfWriter

    class Kept(Output):
        def __init__(self) -> None:
            self.rows: dict = {}

        def push(self, stream: Stream, times_s: np.ndarray, values: np.ndarray) -> None:
            self.rows.setdefault(stream, []).append(np.column_stack([times_s, values]))

    with skna.record(None, "sim", seconds=PIECE_S, channels=2, raw=True, _outputs=[kept := Kept()]) as recorder:
        recorder.wait()
    tables = {stream: np.concatenate(parts) for stream, parts in kept.rows.items()}
    writer = XdfWriter(path, force=False)
    writer.begin(0, datetime.datetime.now(datetime.UTC))
    for stream in tables:
        writer.add(stream)
    for chunk in range(round(60 * minutes / CHUNK_S)):
        for stream, table in tables.items():
            rows = np.arange(*(int(each * CHUNK_S * stream.rate_hz) for each in (chunk, chunk + 1)))
            if rows.size:
                writer.push(stream, table[0, 0] + rows / stream.rate_hz, table[rows % len(table), 1:])
        writer.flush()
    writer.close()


def export(source: Path, suffix: str) -> tuple[float, float]:
    """Peak megabytes, and seconds of CPU."""
    out = source.with_suffix(suffix)
    if suffix == ".tsv.gz":
        out = source.parent / f"sub-{source.stem}/beh/sub-{source.stem}_task-a_physio.tsv.gz"
    command = [sys.executable, "-m", "skna_tools", "export", source, "--out", out]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        raise SystemExit("The export failed.")
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024), usage.ru_utime + usage.ru_stime


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        files = {minutes: Path(folder, f"{minutes}.xdf") for minutes in (10, 100)}
        for minutes, path in files.items():  # apart, since a child's peak counts what its parent held
            subprocess.run([sys.executable, __file__, path, str(minutes)], check=True)
        for suffix in (".csv", ".bdf", ".tsv.gz"):
            (short_mb, _), (long_mb, long_s) = (export(path, suffix) for path in files.values())
            print(f"{suffix}: {short_mb:.0f} MB at 10 minutes; {long_mb:.0f} MB and {long_s:.0f} s at 100")


if __name__ == "__main__":
    make(Path(sys.argv[1]), int(sys.argv[2])) if sys.argv[1:] else main()
