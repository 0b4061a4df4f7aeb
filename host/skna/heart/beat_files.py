"""Files of beats or of their intervals: plain lists, Polar's .hrm, WFDB annotations, and our own XDF."""

import itertools
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from skna.core import Event, Floats, SknaError, warn
from skna.heart.beat_series import BeatSeries
from skna.io import explained, find_encoding

_BEAT_SYMBOLS = "NLRBAaJSVrFejnE/fQ?"
_BEAT_SUFFIXES = (".atr", ".qrs", ".wqrs", ".sqrs", ".gqrs", ".xqrs", ".ecg", ".wabp")
_LIST_SUFFIXES = (".txt", ".csv", ".tsv", ".rr", ".ibi")
_MOST_BYTES = 5_000_000  # three days of beats
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:[eE][-+]?\d{1,2})?", re.ASCII)
_SIGNAL_WORDS = re.compile(r"\b(e[ck]g|[muµ]v|sampling|counts)\b", re.IGNORECASE)
_LOST_VALUE = re.compile(r"^(nan|-?inf|n/?a|#[A-Z/0]+[!?]?)$|\d[.,．]\d|\d{3}$", re.IGNORECASE)
_COMMENT = re.compile(r"%|#(?![A-Z/0]+[!?]?$)")
_HRM_INTERVALS = "238"


@dataclass(frozen=True)
class BeatFile:
    series: BeatSeries
    events: tuple[Event, ...] = ()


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
        return _annotations(Path(f"{record}{found[0]}"), fs) if found else None
    if suffix not in (".hrm", *_LIST_SUFFIXES) or not path.is_file() or path.stat().st_size > _MOST_BYTES:
        return None
    content = path.read_bytes()
    text = content.decode(find_encoding(content), "replace")
    return _polar(path, text) if suffix == ".hrm" else _plain_list(path, text, fs, unit)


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


def _from_intervals(path: Path, rr_s: Floats) -> BeatFile:
    return BeatFile(BeatSeries(path.name, np.append(0, rr_s.cumsum())))


def _plain_list(path: Path, text: str, fs: float | None, unit: str | None) -> BeatFile | None:
    lines = [(number, line.strip(' \t";,')) for number, line in enumerate(text.splitlines(), 1)]
    lines = [(number, line) for number, line in lines if line]
    titles = next((count for count, (_, line) in enumerate(lines) if _NUMBER.fullmatch(line)), len(lines))
    if titles > 1 and _LOST_VALUE.search(lines[titles - 1][1]):
        titles -= 1
    bad = [
        (number, line) for number, line in lines[titles:] if not _NUMBER.fullmatch(line) and not _COMMENT.match(line)
    ]
    values = np.array([float(line.replace(",", ".")) for _, line in lines[titles:] if _NUMBER.fullmatch(line)])
    rising = len(values) > 2 and bool(np.all(np.diff(values) > 0))
    titled_as_signal = any(_SIGNAL_WORDS.search(line) for _, line in lines[:titles])
    if not unit and (len(values) < 10 or len(bad) > len(values) / 20 or titled_as_signal or (fs and not rising)):
        return None
    if bad or len(values) < 3:
        where = f"Line {bad[0][0]} of {path} has '{bad[0][1][:30]}'" if bad else f"{path} has under 3 values"
        raise SknaError(f"{where}, where a beat's time or interval belongs. Give one positive number on each line.")
    if fs and unit:
        raise SknaError(f"{path} holds sample numbers or {unit}, not both. Give either its rate or its unit.")
    steps = np.diff(values) if rising else values
    per_s = fs or {"ms": 1000, "s": 1}[unit or ("ms" if np.median(steps) > 10 else "s")]
    # A signal's neighbouring samples are often equal, or nearly; a heart's intervals lie within these limits.
    if not 0.25 <= np.median(steps) / per_s <= 2.5 or not values[1:].all():
        if rising and not fs and not unit and np.all(values % 1 == 0) and steps.min() > 20:
            raise SknaError(f"{path} seems to hold the sample numbers of beats. Give their rate with --fs HZ alone.")
        if unit:
            raise SknaError(f"In {unit}, the values of {path} are no heart's intervals or times. Check the unit.")
        return None
    if skipped := [a for (a, _), (b, _) in itertools.pairwise(lines[max(titles - 1, 0) :]) if b > a + 1 and not rising]:
        warn(f"{path.name} is blank after line {skipped[0]}. If an interval is missing there, later times are early.")
    if not unit and not fs:
        kind = "times of beats" if rising else "RR intervals"
        warn(
            f"{path.name} is read as {kind} in {'ms' if per_s > 1 else 's'}. For a signal or sample numbers, give --fs."
        )
    return BeatFile(BeatSeries(path.name, values / per_s)) if rising else _from_intervals(path, values / per_s)


def _polar(path: Path, text: str) -> BeatFile:
    interval = re.search(r"^Interval=(\d+)", text, re.MULTILINE)
    rows = text.partition("[HRData]")[2].partition("[")[0].split("\n")
    cells = [row.split()[0] for row in rows if row.strip()]
    if not interval or len(cells) < 3 or not all(re.fullmatch(r"\d{1,6}", cell, re.ASCII) for cell in cells):
        raise SknaError(f"{path} is not a whole Polar .hrm file: its [Params] or [HRData] is damaged. Export it again.")
    if interval[1] != _HRM_INTERVALS:
        raise SknaError(f"{path} holds mean heart rates, not beats. Record with the watch in R-R mode.")
    rr_ms = np.array(cells, float)
    return _from_intervals(path, rr_ms[rr_ms > 0] / 1000)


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
    return BeatFile(BeatSeries(path.name, times_s), tuple(events))
