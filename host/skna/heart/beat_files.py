"""Files of beats or of their intervals: plain lists, Polar's .hrm, WFDB annotations, and our own XDF."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from skna.core import Event, SknaError, warn
from skna.heart.beat_series import BeatSeries
from skna.heart.corrections import is_beat_table, read_beat_table
from skna.io import explained, find_encoding, read_beat_list

_BEAT_SYMBOLS = "NLRBAaJSVrFejnE/fQ?"
_BEAT_SUFFIXES = (".atr", ".qrs", ".wqrs", ".sqrs", ".gqrs", ".xqrs", ".ecg", ".wabp")
_HRM_INTERVALS = "238"


@dataclass(frozen=True)
class BeatFile:
    series: BeatSeries
    events: tuple[Event, ...] = ()
    held: str = "times of beats in s"
    origin: str = "stated"  # of that unit; or "given", or "inferred"
    others: tuple[BeatSeries, ...] = ()  # our own beats.csv may hold several hearts


def read_beats(path: Path, fs: float | None, unit: str | None) -> BeatFile | None:
    """None if it is no such file. `fs` says that a list holds sample numbers; `unit` may be "ms" or "s"."""
    if unit not in (None, "ms", "s"):
        return None
    suffix = path.suffix.lower()
    if suffix in _BEAT_SUFFIXES and path.is_file():
        with explained(path):
            return _annotations(path, fs)
    record = path.with_suffix("") if suffix == ".hea" else path
    if Path(f"{record}.hea").is_file() and not any(record.parent.glob(f"{record.name}*.dat")):
        found = [each for each in _BEAT_SUFFIXES if Path(f"{record}{each}").is_file()]
        return read_beats(Path(f"{record}{found[0]}"), fs, unit) if found else None
    if suffix == ".hrm" and path.is_file():
        with explained(path):
            return _polar(path)
    if is_beat_table(path):
        first, *others = read_beat_table(path)
        return BeatFile(first, others=tuple(others))
    if not (listed := read_beat_list(path, fs, unit)):
        return None
    return BeatFile(BeatSeries(path.name, listed.times_s, listed.gaps_s), (), listed.held, listed.origin)


def beats_in_xdf(path: Path) -> list[BeatSeries]:
    """Those that a board or a chest strap gave. An interval of NaN follows a gap."""
    import pyxdf

    wanted = [each["stream_id"] for each in pyxdf.resolve_streams(path) if each["type"] == "Beats"]
    found = []
    for stream in pyxdf.load_xdf(path, select_streams=wanted, dejitter_timestamps=False)[0] if wanted else ():
        times_s = stream["time_stamps"]
        if len(times_s) and stream["info"]["channel_format"] == ["double64"]:
            gaps_s = times_s[np.isnan(np.asarray(stream["time_series"])[:, 0])] - 1e-6
            found.append(BeatSeries(stream["info"]["name"][0], times_s, tuple(gaps_s.tolist())))
    return found


def _polar(path: Path) -> BeatFile:
    content = path.read_bytes()
    text = content.decode(find_encoding(content), "replace")
    interval = re.search(r"^Interval=(\d+)", text, re.MULTILINE)
    rows = text.partition("[HRData]")[2].partition("[")[0].split("\n")
    cells = [row.split()[0] for row in rows if row.strip()]
    if not interval or len(cells) < 3 or not all(re.fullmatch(r"\d{1,6}", cell, re.ASCII) for cell in cells):
        raise SknaError(f"{path} is not a whole Polar .hrm file: its [Params] or [HRData] is damaged. Export it again.")
    if interval[1] != _HRM_INTERVALS:
        raise SknaError(f"{path} holds mean heart rates, not beats. Record with the watch in R-R mode.")
    rr_ms = np.array(cells, float)
    times_s = np.append(0, np.cumsum(rr_ms[rr_ms > 0] / 1000))
    return BeatFile(BeatSeries(path.name, times_s), (), "RR intervals in ms")


def _annotations(path: Path, fs: float | None) -> BeatFile:
    import wfdb

    record = str(path.absolute().with_suffix(""))
    try:
        notes = wfdb.rdann(record, path.suffix[1:])
        texts = [wfdb.rdann(record, other.suffix[1:]) for other in sorted(path.parent.glob(f"{path.stem}.an?"))]
    except (ValueError, IndexError, KeyError, TypeError) as error:
        raise SknaError(f"{path} or a file beside it is no WFDB annotation file ({error}). Copy it again.") from error
    rate_hz = fs or notes.fs
    if not rate_hz:
        raise SknaError(f"{path} does not state its sample rate, and has no header beside it. Give --fs HZ.")
    if notes.fs and rate_hz != notes.fs:
        warn(f"The file gives a sample rate of {notes.fs:g} Hz. Using {rate_hz:g} Hz, as asked.")
    times_s = np.unique(notes.sample[np.isin(notes.symbol, list(_BEAT_SYMBOLS))]) / rate_hz
    events = [
        Event(float(sample / (each.fs or rate_hz)), text.strip("\0"))
        for each in texts
        for sample, text in zip(each.sample, each.aux_note, strict=True)
        if text
    ]
    held = f"sample numbers at {rate_hz:g} Hz"
    return BeatFile(BeatSeries(path.name, times_s), tuple(events), held, "given" if fs else "stated")
