"""Lists of beats and intervals with several columns, and signals that could pass for them."""

import datetime
import gzip

import numpy as np
import pytest

import skna
import support
from heart_support import ecg
from skna.heart import read_beats

pytestmark = pytest.mark.filterwarnings("ignore:.*is read as", "error:(?!.*is read as):skna.SknaWarning")
RR_MS = (950 + support.noise(50, 200, 1)).round().astype(int)
ENDS_S = RR_MS.cumsum() / 1000
EVERY = np.arange(len(RR_MS))


def clock(time_s):
    return datetime.datetime(2024, 1, 1, 23, 59) + datetime.timedelta(seconds=float(time_s))


def on_arrival(time_s):
    """A strap sends its intervals once a second."""
    return np.ceil(time_s)


@pytest.fixture
def read(tmp_path):
    def read(heading, row, rows=EVERY, fs=None, unit=None, name="a.csv"):
        text = "\n".join([heading] * bool(heading) + [row(i, ENDS_S[i], RR_MS[i]) for i in rows]).encode()
        (tmp_path / name).write_bytes(gzip.compress(text) if name.endswith(".gz") else text)
        found = read_beats(tmp_path / name, fs, unit)
        return found and found.series

    return read


WITH_CLOCK = {
    "polar logger": ("Phone timestamp;RR-interval [ms]", lambda i, t, rr: f"{clock(t):%FT%T.%f};{rr}"),
    "on arrival": ("date,rr", lambda i, t, rr: f"{clock(on_arrival(t)):%d/%m/%Y %T},{rr}"),
    "hrv logger": (
        "timestamp, rr, since_start ",
        lambda i, t, rr: f"{1.7e12 + 1000 * on_arrival(t):.0f},{rr},{1000 * t:.0f}",
    ),
    "kubios": ("", lambda i, t, rr: f"{t:.3f}\t{rr / 1000}"),
    "start of each": ("time,ibi,hr", lambda i, t, rr: f"{t - rr / 1000:.3f},{rr},{60000 / rr:.1f}"),
    "unnamed three": ("", lambda i, t, rr: f"{i} {t:.3f} {rr} {60000 / rr:.1f}"),
    "empatica": ("1495437325.000000, IBI", lambda i, t, rr: f"{t:.6f},{rr / 1000:.6f}"),
    "european": ("Zeit (s);RR (s)", lambda i, t, rr: f"{t:.3f};{rr / 1000:.3f}".replace(".", ",")),
}
WITHOUT_CLOCK = {
    "pandas": (",rr", lambda i, t, rr: f"{i},{rr}.0"),
    "pandas unnamed": (",0", lambda i, t, rr: f"{i},{rr}"),
    "bare index": ("", lambda i, t, rr: f"{i + 1},{rr}"),
    "remarks": ("RR (ms),Remarks", lambda i, t, rr: f"{rr},checked"),
    "thousands": ("RR (ms)", lambda i, t, rr: f'"{rr:,}"'),
    "thousands points": ("", lambda i, t, rr: f"{rr:,}".replace(",", ".")),
    "thousands spaces": ("", lambda i, t, rr: f"{rr:,}".replace(",", " ")),
    "units in cells": ("", lambda i, t, rr: f"{rr} ms"),
    "decimal commas": ("", lambda i, t, rr: f"{rr},0"),
    "ecg in the title": ("From the ECG\nrr_ms", lambda i, t, rr: f"{rr}"),
}


@pytest.mark.parametrize(("heading", "row"), (forms := WITH_CLOCK | WITHOUT_CLOCK).values(), ids=forms)
def test_intervals_among_other_columns(read, heading, row):
    series = read(heading, row)
    np.testing.assert_allclose(np.diff(series.times_s) * 1000, RR_MS)
    assert not series.gaps_s


@pytest.mark.parametrize(("heading", "row"), WITH_CLOCK.values(), ids=WITH_CLOCK)
def test_a_clock_shows_missing_beats(read, heading, row):
    kept = np.delete(EVERY, np.s_[80:95])
    with pytest.warns(skna.SknaWarning, match="Beats are missing"):
        series = read(heading, row, kept)
    assert len(series.gaps_s) == 1
    np.testing.assert_allclose(np.delete(np.diff(series.times_s), 80) * 1000, RR_MS[kept])
    assert series.times_s[-1] == pytest.approx(ENDS_S[-1], abs=0.5)


def test_batches_of_five_seconds_are_no_gaps(read):
    for count in range(190, 200):
        assert not read("time,rr", lambda i, t, rr: f"{clock(t // 5 * 5 + 5):%T},{rr}", EVERY[:count]).gaps_s


def test_seconds_in_which_a_slow_heart_did_not_beat_are_no_gaps(read):
    slow_ms = RR_MS + 300
    by_second = dict(zip(on_arrival(slow_ms.cumsum() / 1000), slow_ms, strict=True))
    series = read("time,rr", lambda i, t, rr: f"{clock(i):%T},{by_second.get(i, '')}")
    np.testing.assert_allclose(np.diff(series.times_s) * 1000, [rr for at, rr in by_second.items() if at < 200])


def test_an_empty_cell_beside_a_clock_is_a_gap(read):
    with pytest.warns(skna.SknaWarning, match="first before line 53"):
        series = read("time_s,rr_ms", lambda i, t, rr: f"{60 + t:.3f},{'' if i == 50 else rr}")
    np.testing.assert_allclose(series.times_s, 60 + np.append(0, ENDS_S))
    assert series.gaps_s == pytest.approx([60 + ENDS_S[50]], abs=1e-3)


@pytest.mark.parametrize(
    ("heading", "row", "fs"),
    [
        (",time", lambda i, t, rr: f"{i},{t:.3f}", None),
        ("R peak (s),amplitude", lambda i, t, rr: f"{t:.3f},{i % 5}", None),
        ("beat,sample,label", lambda i, t, rr: f"{i},{round(1000 * t)},N", 1000),
        ("", lambda i, t, rr: f"{clock(t):%F %T.%f}", None),
    ],
)
def test_times_of_beats_among_other_columns(read, heading, row, fs):
    np.testing.assert_allclose(np.diff(read(heading, row, fs=fs, name="a.csv.gz").times_s) * 1000, RR_MS[1:])


def test_a_slow_heart_with_thousands_marks_in_every_cell(read):
    series = read("RR (ms)", lambda i, t, rr: f'"{rr + 400:,}"')
    np.testing.assert_allclose(np.diff(series.times_s) * 1000, RR_MS + 400)


@pytest.mark.parametrize(
    ("heading", "row", "options", "message"),
    [
        ("time_s,rr", lambda i, t, rr: f"{i / 4},{rr}", {}, "not one for each beat"),
        ("subject,rr", lambda i, t, rr: f"s{i // 100},{rr}", {}, "more than one 'subject'"),
        ("RR (s)", lambda i, t, rr: f"{rr}", {}, "In s, .* Give --unit ms"),
        ("rr", lambda i, t, rr: f"{rr}", {"fs": 250}, "Leave out --fs"),
        ("", lambda i, t, rr: f"{round(360 * t)}", {}, "sample numbers.*--fs"),
        ("a,b", lambda i, t, rr: f"{rr},{rr + 1}", {"unit": "ms"}, "Name the intervals' column RR"),
    ],
)
def test_a_doubtful_list_is_refused_with_its_remedy(read, heading, row, options, message):
    with pytest.raises(skna.SknaError, match=message):
        read(heading, row, **options)


def test_a_total_under_the_list_is_never_silent(read):
    with pytest.warns(skna.SknaWarning, match=r"Line 201 .* a total"):
        read("rr_ms", lambda i, t, rr: f"{RR_MS[:-1].sum() if i == EVERY[-1] else rr}")


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("time,hr", lambda i, t, rr: f"{i},{60000 // rr}"),
        ("time,RR", lambda i, t, rr: f"{i},{12 + i % 5}"),
        ("timer,value", lambda i, t, rr: f"{i * 8.5},{rr}"),
        ("ECG,rr", lambda i, t, rr: f"{rr},{rr}"),
    ],
)
def test_other_tables_are_no_beats(read, heading, row):
    assert read(heading, row) is None


@pytest.mark.parametrize("fs", [100, 250, 1000])
@pytest.mark.parametrize("as_written", [lambda x: np.round(512 + x / 4), lambda x: 1.65 + x / 2000])
def test_a_converters_codes_or_volts_are_no_intervals(tmp_path, fs, as_written):
    x = ecg(0.5 + ENDS_S[:30] * 0.8, fs)
    np.savetxt(path := tmp_path / "a.csv", as_written(x + support.noise(6, len(x) / fs, fs)), "%g")
    with pytest.raises(skna.SknaError, match=r"Give --fs HZ.*--unit ms"):
        read_beats(path, None, None)
    assert read_beats(path, fs, None) is None


@pytest.mark.parametrize("beats_per_breath", [4, 12, 30])
def test_paced_breathing_is_no_signal(read, beats_per_breath):
    assert read("", lambda i, t, rr: f"{512 + 40 * np.sin(2 * np.pi * i / beats_per_breath):.0f}")


def test_no_real_list_passes_for_a_signal(data, tmp_path):
    lists = [np.diff(np.loadtxt(path)) * 4 for path in sorted((data / "gudb-beats").glob("*.tsv"))]
    for name in ("polar-rr/exercise_rri.hrm", "mitdb/100.atr", "mitdb/208.atr", "prcp-tilt/12726.wqrs"):
        lists.append(np.diff(read_beats(data / name, None, None).series.times_s) * 1000)
    for rr_ms in lists:
        np.savetxt(tmp_path / "a.txt", rr_ms, "%.0f")
        assert len(read_beats(tmp_path / "a.txt", None, None).series.times_s) == len(rr_ms) + 1
